"""Names the gauges that cannot be right: dead, stuck, in the wrong unit or on the wrong well."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from statistics import median

from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.field.units import UnitSystem, format_amount
from advisor.field.value import Value
from advisor.field.well_tests import WellTest
from advisor.gauges.summary import GaugeSummary

_NAMES: dict[Gauge, str] = {
    "downhole_pressure": "downhole gauge",
    "oil_rate": "oil meter",
    "liquid_rate": "liquid meter",
}
WRONG_WELL = "the gauge seems to be on another well"
_WRONG_LEVEL = "the gauge's level cannot be this well's; check its unit"
# A barrel is 6.3 times less than a cubic metre, and a megapascal 10 times more than a bar.
_FROM_TESTS = 3.0
_FROM_OTHER_GAUGES = 5.0
_NEWEST_TESTS = 3
_FEWEST_GAUGES = 3
# One answer outweighs another that is less than this share of it.
_FAINT = 0.5
_CLEAR_Z = 4.0


class GaugeFault(Value):
    well: str
    gauge: Gauge
    # Worded to follow the gauge's name.
    finding: str
    # Why all its steps are left out. None if only those of the faulty rows are.
    left_out: str | None = None

    @property
    def warning(self) -> str:
        steps = "Its steps are" if self.left_out else "Steps in that time are"
        return f"{self.well}: its {_NAMES[self.gauge]} {self.finding}. {steps} left out."


def leave_out_faulty(steps: Sequence[GaugeStep], faults: Collection[GaugeFault]) -> list[GaugeStep]:
    reasons = {(fault.well, fault.gauge): fault.left_out for fault in faults}
    return [
        step.model_copy(update={"left_out": reason})
        if (reason := reasons.get((step.well, step.gauge)))
        else step
        for step in steps
    ]


def find_faults(
    summaries: Sequence[GaugeSummary],
    tests: Sequence[WellTest],
    units: UnitSystem,
    earlier: Collection[GaugeFault] = (),
) -> list[GaugeFault]:
    """At most one for a gauge. `tests` are oldest first."""
    faults: dict[tuple[str, Gauge], GaugeFault] = {}
    for fault in (
        *_wrong_wells(summaries),
        *_still_wrong(summaries, earlier),
        *_copies(summaries),
        *_wrong_levels(summaries, tests, units),
        *(
            GaugeFault(well=one.well, gauge=one.gauge, finding=one.finding)
            for one in summaries
            if one.finding
        ),
    ):
        faults.setdefault((fault.well, fault.gauge), fault)
    return [faults[one.well, one.gauge] for one in summaries if (one.well, one.gauge) in faults]


def _wrong_well(one: GaugeSummary, finding: str) -> GaugeFault:
    finding = f"{finding}, so its tag may be another well's"
    return GaugeFault(well=one.well, gauge=one.gauge, finding=finding, left_out=WRONG_WELL)


def _wrong_wells(summaries: Sequence[GaugeSummary]) -> list[GaugeFault]:
    by_gauge = {(one.well, one.gauge): one for one in summaries}
    followers, silent = [], []
    for one in summaries:
        other_well, shown = one.answers.other_well, one.answers.other
        if other_well is None or one.answers.own.z > _FAINT * shown.z:
            continue
        if rightful := by_gauge.get((other_well, one.gauge)):
            slope = rightful.answers.own
            if shown.value < _FAINT * slope.value and slope.z > _CLEAR_Z:
                continue  # an echo, as when a neighbour's gas lightens a shared riser
            if abs(slope.value) + 2 * slope.error < _FAINT * shown.value and slope.z < _CLEAR_Z:
                silent.append(_wrong_well(rightful, f"misses the steps of lift gas that {one.well}'s shows"))
        followers.append(_wrong_well(one, f"follows the lift gas of {other_well} and not its own"))
    return followers + silent


def _still_wrong(summaries: Sequence[GaugeSummary], earlier: Collection[GaugeFault]) -> Iterator[GaugeFault]:
    """The steps that gave a gauge away grow old. It stays in doubt until it answers its own well alone."""
    answers = {(one.well, one.gauge): one.answers for one in summaries}
    for fault in earlier:
        now = answers.get((fault.well, fault.gauge))
        if now and fault.left_out == WRONG_WELL and (now.other_well or now.own.z < _CLEAR_Z):
            yield fault


def _copies(summaries: Sequence[GaugeSummary]) -> Iterator[GaugeFault]:
    alike = defaultdict(list)
    for one in summaries:
        if one.digest:
            alike[one.gauge, one.digest].append(one)
    for group in (group for group in alike.values() if len(group) > 1):
        best, second = sorted(group, key=lambda one: -one.answers.own.z)[:2]
        is_clear = best.answers.own.z > max(_CLEAR_Z, second.answers.own.z / _FAINT)
        for one in group:
            if one is not best or not is_clear:
                finding = f"reads just what {(second if one is best else best).well}'s does"
                yield _wrong_well(one, finding).model_copy(
                    update={"left_out": "the gauge is another well's too"}
                )


def _wrong_levels(
    summaries: Sequence[GaugeSummary], tests: Sequence[WellTest], units: UnitSystem
) -> Iterator[GaugeFault]:
    pressures = [one.level for one in summaries if one.gauge == "downhole_pressure" and one.level]
    tested: dict[tuple[str, Gauge], list[float]] = defaultdict(list)
    for test in tests:
        if test.oil > 0 and test.overruled != "reject":
            tested[test.well, "oil_rate"].append(test.oil)
            if test.water is not None:
                tested[test.well, "liquid_rate"].append(test.oil + test.water)
    for one in summaries:
        if rates := tested.get((one.well, one.gauge)):
            usual, factor, unit, peers = (
                median(rates[-_NEWEST_TESTS:]),
                _FROM_TESTS,
                units.liquid,
                "its tests",
            )
        elif one.gauge == "downhole_pressure" and not one.is_bounded and len(pressures) >= _FEWEST_GAUGES:
            usual, factor, unit, peers = median(pressures), _FROM_OTHER_GAUGES, units.pressure, "other wells"
        else:
            continue
        if one.level and not 1 / factor < one.level / usual < factor:
            finding = (
                f"reads {format_amount(one.level)} {unit} where {peers} show about {format_amount(usual)}; "
                "check the tag and its unit"
            )
            yield GaugeFault(well=one.well, gauge=one.gauge, finding=finding, left_out=_WRONG_LEVEL)
