"""Decides which well tests can be trusted, and says why not."""

from collections.abc import Sequence
from datetime import datetime

from advisor.field.well_tests import WellTest
from advisor.model.screening.outliers import find_outliers
from advisor.model.screening.rules import ScreeningRules, repeats
from advisor.model.screening.slips import find_slips
from advisor.model.screening.verdict import ScreeningVerdict, reject
from advisor.settings.root import Settings, WellSettings


def screen_tests(settings: Settings, tests: Sequence[WellTest], now: datetime) -> list[WellTest]:
    """The same tests in the same order, each with a fresh verdict. `overruled` wins."""
    wells = {well.name: well for well in settings.wells}
    places: dict[str, list[int]] = {}
    for place in sorted(range(len(tests)), key=lambda place: tests[place].time):
        places.setdefault(tests[place].well, []).append(place)
    rules, screened = ScreeningRules(settings, now), list(tests)
    for name, own in places.items():
        if name in wells:
            verdicts = _screen_well(settings, rules, wells[name], [tests[place] for place in own])
        else:
            verdicts = [reject("unknown well: the settings have none of this name")] * len(own)
        for place, verdict in zip(own, verdicts, strict=True):
            screened[place] = _with_verdict(tests[place], verdict)
    return screened


def _screen_well(
    settings: Settings, rules: ScreeningRules, well: WellSettings, tests: Sequence[WellTest]
) -> list[ScreeningVerdict]:
    verdicts = [rules.judge(well, test) for test in tests]

    def standing() -> list[int]:
        return [
            index
            for index, test in enumerate(tests)
            if (verdicts[index].accepted if test.overruled is None else test.overruled == "accept")
            and 0 <= min(test.oil, test.lift_gas) <= max(test.oil, test.lift_gas) <= 1e15
        ]

    original = None
    for index in standing():
        if original is not None and repeats(tests[index], original):
            taken = original.time.astimezone(settings.field.zone)
            verdicts[index] = reject(f"duplicate: it repeats the test of {taken:%Y-%m-%d %H:%M}")
        else:
            original = tests[index]
    indices = standing()
    for place, verdict in find_slips(well, [tests[index] for index in indices]).items():
        verdicts[indices[place]] = verdict
    indices = standing()
    for place, verdict in find_outliers(settings, well, [tests[index] for index in indices]).items():
        verdicts[indices[place]] = verdict
    return verdicts


def _with_verdict(test: WellTest, verdict: ScreeningVerdict) -> WellTest:
    accepted, reason = verdict.accepted, verdict.reason
    if test.overruled == "reject":
        accepted, reason = False, "rejected by an engineer"
    elif test.overruled == "accept" and not accepted:
        accepted, reason = True, f"accepted by an engineer, despite: {reason}"
    if (accepted, reason) == (test.accepted, test.reason):
        return test
    return test.model_copy(update={"accepted": accepted, "reason": reason})
