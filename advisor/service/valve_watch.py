"""What a cycle makes of the valves, given what the last good cycle knew."""

from collections.abc import Sequence

from advisor.field.inputs import AdviceInputs
from advisor.field.snapshot import Snapshot
from advisor.field.units import format_amount
from advisor.field.valves import Diagnosis, InjectionState
from advisor.settings.root import FieldSettings, Settings
from advisor.simulate.valves.diagnose import diagnose
from advisor.store.store import Store

_MOST_NAMED = 8
# Advice stays this share inside the valves' range, since a valve that noise opens stays open.
_MARGIN = 0.03
_KEPT = ("injection_depth", "depth_found_at", "max_useful_rate", "min_stable_rate", "needs_work", "extra_oil")


def earlier_inputs(settings: Settings, store: Store) -> AdviceInputs | None:
    """Those of the last good cycle, unless it had other settings, and so perhaps other valves or units."""
    if not any(well.completion and well.completion.valves for well in settings.wells):
        return None
    last = store.cycles.latest_good()
    return store.cycles.latest_inputs() if last and last.fingerprint == settings.fingerprint() else None


def diagnose_in_cycle(settings: Settings, store: Store, snapshot: Snapshot) -> tuple[Diagnosis, ...]:
    earlier = earlier_inputs(settings, store)
    before = {each.well: each for each in earlier.diagnoses} if earlier else {}
    diagnoses = diagnose(settings, snapshot, earlier.calibration if earlier else None)
    kept = (_keeping_depth(each, before.get(each.well), settings.field) for each in diagnoses)
    return tuple(_with_safe_rates(each, before.get(each.well)) for each in kept)


def valve_warnings(diagnoses: Sequence[Diagnosis]) -> list[str]:
    faulty = [each for each in diagnoses if each.needs_work]
    cases = {
        "No gas seems to pass the valves, so no more is advised for": [
            each for each in faulty if each.state is InjectionState.NO_INJECTION
        ],
        "Lift gas does not all enter at the deepest valve of": [
            each for each in faulty if each.state is not InjectionState.NO_INJECTION
        ],
        "Casing heading is likely at the present rate of": [
            each for each in diagnoses if each.stable is False
        ],
    }
    return [f"{text} {_listed([each.well for each in wells])}." for text, wells in cases.items() if wells]


def _keeping_depth(now: Diagnosis, before: Diagnosis | None, field: FieldSettings) -> Diagnosis:
    """Else one bad reading would move the model's gas back to the deepest valve, and the advice with it."""
    has_news = now.injection_depth is not None or now.needs_work
    if has_news or not (before and before.injection_depth and before.depth_found_at):
        return now
    reason = (
        f"{now.reason} The model keeps {format_amount(before.injection_depth)} {field.units.length},"
        f" as found on {before.depth_found_at.astimezone(field.zone):%Y-%m-%d}."
    )
    return now.model_copy(update={key: getattr(before, key) for key in _KEPT} | {"reason": reason})


def _with_safe_rates(now: Diagnosis, before: Diagnosis | None) -> Diagnosis:
    """An end moves only by more than the margin, or noise would renew the advice of a well that is at it."""

    def steady(found: float | None, inwards: int, earlier: float | None) -> float | None:
        if found is None:
            return None
        safe = found * (1 + inwards * _MARGIN)
        return earlier if earlier is not None and abs(earlier - safe) <= _MARGIN * found else safe

    least, most = (before.safe_rates if before else None) or (None, None)
    least, most = steady(now.min_stable_rate, +1, least), steady(now.max_useful_rate, -1, most)
    return now.model_copy(update={"safe_rates": (least, most)})


def _listed(wells: list[str]) -> str:
    more = len(wells) - _MOST_NAMED
    return ", ".join(wells[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
