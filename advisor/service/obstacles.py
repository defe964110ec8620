"""Why a what-if leaves wells where they are, and what would change that."""

from advisor.field.recommendation import Action, NextTest, Recommendation, WellAdvice
from advisor.field.units import format_amount
from advisor.field.value import Value
from advisor.field.well_model import Calibration, WellModel
from advisor.field.wells import Well
from advisor.settings.root import Settings

# A step in lift gas large enough to show through the scatter of tests.
_TELLING_STEP = 0.25


class Obstacle(Value):
    well: str
    reason: str
    remedy: str


def obstacles(settings: Settings, advice: Recommendation, calibration: Calibration) -> list[Obstacle]:
    """For each well if none moves; otherwise for those that stay for lack of evidence."""
    next_tests = {test.well: test for test in reversed(advice.next_tests)}
    found = []
    for well, own, model in zip(settings.wells, advice.wells, calibration.models, strict=True):
        is_unsupported = own.action is Action.HOLD or (model.tests_used > 0 and not model.slope_supported)
        if not own.moves and (is_unsupported or not advice.moves):
            doubts = [note for note in model.notes[:1] if is_unsupported and note not in own.reason]
            reason = " ".join([f"{own.reason.rstrip('.')}.", *map(_sentence, doubts)])
            remedy = _remedy(settings, well, own, model, next_tests.get(well.name), is_unsupported)
            found.append(Obstacle(well=well.name, reason=reason, remedy=remedy))
    return found


def _remedy(
    settings: Settings,
    well: Well,
    own: WellAdvice,
    model: WellModel,
    test: NextTest | None,
    is_unsupported: bool,
) -> str:
    unit = settings.field.units.gas
    if well.locked or well.min_rate == well.max_rate:
        return (
            "Take `locked` off it." if well.locked else "Give it a range: min_rate and max_rate are the same."
        )
    if test is not None:
        return f"Test it at {format_amount(test.lift_gas)} {unit}."
    if is_unsupported:
        rate = min(max(own.current, well.min_rate), well.max_rate) or well.max_rate / 2
        low, high = (
            max(rate * (1 - _TELLING_STEP), well.min_rate),
            min(rate * (1 + _TELLING_STEP), well.max_rate),
        )
        return f"Test it at {format_amount(low)} and at {format_amount(high)} {unit}, within a few days."
    if own.current <= well.min_rate or own.current >= well.max_rate:
        return f"A wider {'max_rate' if own.current >= well.max_rate else 'min_rate'}, if the well allows it."
    return "Another gas limit or other prices; or new tests, if the well has changed."


def _sentence(note: str) -> str:
    return f"{note[:1].upper()}{note[1:].rstrip('.')}."
