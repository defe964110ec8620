"""How far each well may move, and what gives way when the plant is outside a hard limit."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.advise.situation import Mask, Situation
from advisor.field.errors import Refusal
from advisor.field.value import Array


class NoAllocation(Refusal):
    """The limits conflict. The message says which, and by how much."""


@dataclass(frozen=True)
class Ranges:
    lower: Array
    upper: Array

    def within(self, hard: "Ranges") -> "Ranges":
        """The part inside `hard`, or the nearest end of `hard` where there is none."""
        return Ranges(hard.clip(self.lower), hard.clip(self.upper))

    def where(self, wells: Mask, other: "Ranges") -> "Ranges":
        """These ranges, with the other's for the chosen wells."""
        return Ranges(np.where(wells, other.lower, self.lower), np.where(wells, other.upper, self.upper))

    def clip(self, rates: Array) -> Array:
        return np.clip(rates, self.lower, self.upper)

    def hold(self, rates: Array) -> Mask:
        return (rates >= self.lower * (1 - 1e-6)) & (rates <= self.upper * (1 + 1e-6))


@dataclass(frozen=True)
class Freedom:
    """Every range is for a well whose lift is on. A held well's ranges are all its present rate."""

    hold_reasons: tuple[str | None, ...]
    can_stop: Mask
    stopped_now: Mask
    hard: Ranges
    move: Ranges
    tested: Ranges
    allowed: Ranges

    @property
    def held(self) -> Mask:
        return np.array([reason is not None for reason in self.hold_reasons])

    def with_lift_off(self, off: Mask) -> Ranges:
        zeros = np.zeros(len(off))
        return self.allowed.where(off, Ranges(zeros, zeros))

    def is_off(self, rates: Array) -> Mask:
        off: Mask = self.can_stop & (rates <= 0)
        return off

    def lowered(self, wells: Mask, floor: Array) -> "Freedom":
        lower = np.where(wells, floor, self.allowed.lower)
        return replace(self, allowed=Ranges(lower, self.allowed.upper))


def freedom_of(situation: Situation) -> Freedom:
    """Raises NoAllocation when even the hard minimums need more gas than there is."""
    wells, current = situation.settings.wells, situation.current
    reasons = _hold_reasons(situation)
    held = np.array([reason is not None for reason in reasons])
    can_stop = np.array([well.can_stop_lift for well in wells]) & ~held
    stopped_now = can_stop & (current <= 0)

    most = np.array([well.max_rate for well in wells])
    least = np.array([well.min_rate for well in wells])
    # A well whose lift is on takes some gas, or stopping it would escape its cost.
    least = np.where(can_stop & (least == 0), np.minimum(situation.tolerance, most), least)
    hard = Ranges(least, most).where(held, Ranges(current, current))

    reach = np.array([np.inf if well.max_move is None else well.max_move for well in wells])
    reach[stopped_now] = np.inf
    move = Ranges(current - reach, current + reach).within(hard)

    models = situation.inputs.calibration.models
    low = np.array([-np.inf if model.trusted_min is None else model.trusted_min for model in models])
    high = np.array([np.inf if model.trusted_max is None else model.trusted_max for model in models])
    # Staying put is always trusted, however far the well is from its tests.
    tested = Ranges(np.minimum(low, current), np.maximum(high, current)).where(stopped_now, Ranges(low, high))
    tested = tested.within(hard)

    return _fit_gas(
        situation, Freedom(reasons, can_stop, stopped_now, hard, move, tested, tested.within(move))
    )


def _hold_reasons(situation: Situation) -> tuple[str | None, ...]:
    inputs = situation.inputs
    locks = {lock.well: f"locked by {lock.user}: {lock.reason}" for lock in inputs.locks}
    return tuple(
        locks.get(well.name)
        or ("locked in the settings" if well.locked else None)
        or state.hold_reason
        or ("shut in" if state.shut_in else None)
        or model.hold_reason
        for well, state, model in zip(
            situation.settings.wells, inputs.snapshot.wells, inputs.calibration.models, strict=True
        )
    )


def _fit_gas(situation: Situation, freedom: Freedom) -> Freedom:
    """Lower the floors under each gas limit that they break, giving up as little as will do.

    Going beyond the tested rates or a move limit is preferred to forcing a well to stop.
    """

    def short(floors: Array, off: Mask) -> Mask:
        return situation.too_much_gas(np.where(off, 0.0, floors))

    if (conflicts := short(freedom.hard.lower, freedom.can_stop)).any():
        raise NoAllocation(_describe_conflicts(situation, freedom, conflicts))
    for limit in np.flatnonzero(situation.on_lift_gas):
        for floor in (freedom.move.lower, freedom.tested.lower, freedom.hard.lower):
            if not short(freedom.allowed.lower, freedom.stopped_now)[limit]:
                break
            if floor is freedom.hard.lower or not short(floor, freedom.stopped_now)[limit]:
                covered = situation.members[limit] > 0
                freedom = freedom.lowered(covered, np.minimum(floor, freedom.allowed.lower))
    return freedom


def _describe_conflicts(situation: Situation, freedom: Freedom, conflicts: Mask) -> str:
    floors = np.where(freedom.can_stop, 0.0, freedom.hard.lower)
    lines = []
    for index in np.flatnonzero(conflicts):
        limit, covered = situation.limits[index], situation.members[index] > 0
        ceiling = situation.ceilings[index]
        needed, held = floors[covered].sum(), covered & freedom.held
        line = f"{limit.name} is {situation.gas(ceiling)}, but its wells' min_rate"
        if held.any():
            line += f" and the held wells ({situation.listed(held)}: {situation.gas(floors[held].sum())})"
        lines.append(f"{line} need {situation.gas(needed)}: short by {situation.gas(needed - ceiling)}")
    return (
        f"no allocation fits: {'; '.join(lines)}. "
        "Set can_stop_lift on the wells that may lose their lift, and the advice will say which to stop"
    )
