"""How far each well may move, and what gives way when the plant is outside a hard limit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from advisor.advise.problem import AdviceProblem
from advisor.allocate.problem import AllocationProblem, Bounds
from advisor.field.errors import Refusal
from advisor.field.value import Array, Mask

# The share of a minimum rate that a register's rounding may add to it.
_REGISTER_EXCESS = 0.01


class NoAllocation(Refusal):
    """The limits conflict. The message says which, and by how much."""


@dataclass(frozen=True)
class WellBounds:
    """Every range is for a well whose lift is on. A held well's ranges are all its present rate."""

    hold_reasons: tuple[str | None, ...]
    hard: Bounds
    move: Bounds
    # What the well's valves can take, and what its evidence supports.
    valves: Bounds
    trusted: Bounds
    # Within all of them, as far as the limits permit.
    allowed: AllocationProblem

    @property
    def held(self) -> Mask:
        return np.array([reason is not None for reason in self.hold_reasons])

    @property
    def stopped_now(self) -> Mask:
        return self.allowed.is_off(self.allowed.present)

    def lowered(self, wells: Mask, floor: Array) -> "WellBounds":
        lower, upper = self.allowed.bounds.lower, self.allowed.bounds.upper
        bounds = Bounds(np.where(wells, np.minimum(floor, lower), lower), upper)
        return replace(self, allowed=self.allowed.within(bounds))


def bounds_of(problem: AdviceProblem, holds: Mapping[str, str]) -> WellBounds:
    """`holds` are kept unless gas is short. Raises NoAllocation if a fixed limit cannot cover min_rate."""
    _require_room_for_minimums(problem)
    whole, models = problem.whole, problem.inputs.calibration.models
    in_trip = problem.covered_by(problem.tripped)
    by_plant = _holds_by_plant(problem)
    of_advisor = [
        (None if short and model.is_dead else model.hold_reason) or (None if short else holds.get(model.name))
        for model, short in zip(models, in_trip, strict=True)
    ]
    bounds = _bounds(problem, [one or other for one, other in zip(by_plant, of_advisor, strict=True)])
    if (short := whole.exceeded_by_gas(_floors(bounds)) & problem.tripped).any():
        # A well is held for want of a model only while the others can give up enough.
        reasons = zip(by_plant, of_advisor, problem.covered_by(short), strict=True)
        bounds = _bounds(problem, [one or (None if cut else other) for one, other, cut in reasons])
    if (short := whole.exceeded_by_gas(_floors(bounds))).any():
        return _at_minimums(problem, bounds, short)
    return _giving_way(problem, bounds)


def _holds_by_plant(problem: AdviceProblem) -> list[str | None]:
    inputs, settings = problem.inputs, problem.settings
    locks = {lock.well: f"locked by {lock.user}: {lock.reason}" for lock in inputs.locks}
    # A trip's advice must not count on a cut that the plant would refuse.
    must_land = problem.tripped.any() and settings.writes.mode != "off" and not inputs.snapshot.write_block
    can_be_written = must_land and not all(state.write_block for state in inputs.snapshot.wells)
    return [
        locks.get(well.name)
        or ("locked in the settings" if well.locked else None)
        or state.hold_reason
        or ("shut in" if state.shut_in else None)
        or (state.write_block if can_be_written else None)
        for well, state in zip(settings.wells, inputs.snapshot.wells, strict=True)
    ]


def _bounds(problem: AdviceProblem, reasons: list[str | None]) -> WellBounds:
    whole, current, inputs = problem.whole, problem.current, problem.inputs
    held = np.array([reason is not None for reason in reasons])
    nodes = _ranges((state.setpoint_min, state.setpoint_max) for state in inputs.snapshot.wells)
    can_stop = whole.can_stop & ~held & (nodes.lower <= 0)
    stopped_now = can_stop & (current <= 0)

    least, most = whole.bounds.lower, whole.bounds.upper
    # A well whose lift is on takes some gas, or stopping it would escape its cost.
    least = np.where(can_stop & (least == 0), np.minimum(problem.tolerance, most), least)
    hard = nodes.within(Bounds(least, most))
    is_inside = np.abs(hard.clip(current) - current) <= problem.setpoint_errors
    hard = hard.where(is_inside & ~stopped_now, hard.reaching(current)).where(held, Bounds(current, current))

    reach = np.array([np.inf if well.max_move is None else well.max_move for well in problem.settings.wells])
    reach[stopped_now] = np.inf
    move = Bounds(current - reach, current + reach).within(hard)

    # Staying put is always allowed, however far the well is from where it should be.
    found = {one.well: one.advisable_rates for one in inputs.diagnoses}
    valves = _ranges(found.get(name, (None, None)) for name in problem.names).reaching(current).within(hard)
    models = inputs.calibration.models
    trusted = _ranges((model.trusted_min, model.trusted_max) for model in models)
    trusted = trusted.reaching(current).where(stopped_now, trusted).within(hard)
    allowed = trusted.within(valves).within(move)

    gets_no_more = np.array([model.may_be_dead or model.hold_reason is not None for model in models]) & ~held
    allowed = allowed.where(gets_no_more, allowed.within(Bounds(hard.lower, hard.clip(current))))
    return WellBounds(
        tuple(reasons),
        hard,
        move,
        valves,
        trusted,
        whole.within(allowed, can_stop).fixing(gets_no_more & (current <= 0), current),
    )


def _ranges(ends: Iterable[tuple[float | None, float | None]]) -> Bounds:
    lower, upper = np.array(list(ends), dtype=float).T
    return Bounds(np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper))


def _floors(bounds: WellBounds) -> Array:
    return np.where(bounds.allowed.can_stop, 0.0, np.minimum(bounds.hard.lower, bounds.allowed.bounds.lower))


def _giving_way(problem: AdviceProblem, bounds: WellBounds) -> WellBounds:
    """Lowers the floors under each gas limit that they break, giving up as little as will do.

    Going beyond the evidence, the valves or a move limit is preferred to forcing a well to stop.
    """

    def short(floors: Array) -> Mask:
        return bounds.allowed.exceeded_by_gas(np.where(bounds.stopped_now, 0.0, floors))

    move, valves, trusted = bounds.move.lower, bounds.valves.lower, bounds.trusted.lower
    floors = np.maximum(move, valves), move, np.maximum(trusted, valves), valves
    for limit in np.flatnonzero(problem.whole.on_lift_gas):
        if short(bounds.allowed.bounds.lower)[limit]:
            floor = next((floor for floor in floors if not short(floor)[limit]), bounds.hard.lower)
            bounds = bounds.lowered(problem.members[limit] > 0, floor)
    return bounds


def _at_minimums(problem: AdviceProblem, bounds: WellBounds, short: Mask) -> WellBounds:
    """Under limits that nothing fits, every well goes to its least, and none is raised to it."""
    wells, allowed = problem.covered_by(short), bounds.allowed
    floors = np.where(wells, np.minimum(_floors(bounds), problem.current), _floors(bounds))
    # The first rate that a node can hold, or its rounding would take the well under min_rate.
    floors = np.where(wells, np.minimum(problem.on_grid(floors, +1), problem.current), floors)
    # A register may hold its minimum a little high, and writing it again would change nothing.
    is_there = problem.current - floors <= _REGISTER_EXCESS * floors
    floors = np.where(wells & is_there, problem.current, floors)
    least = np.where(allowed.on_lift_gas, problem.members @ floors, -np.inf)
    allowed = allowed.under(np.maximum(allowed.ceilings, least))
    allowed = allowed.fixing(wells, floors).within(can_stop=allowed.can_stop)
    return _giving_way(problem, replace(bounds, allowed=allowed))


def _require_room_for_minimums(problem: AdviceProblem) -> None:
    whole = problem.whole
    is_open = np.array([not state.shut_in for state in problem.inputs.snapshot.wells])
    floors = np.where(whole.can_stop | ~is_open | (problem.current <= 0), 0.0, whole.bounds.lower)
    needed = problem.members @ floors
    lines = [
        f"{problem.limits[index].name} is {problem.gas(whole.ceilings[index])}, but its wells' min_rate need "
        f"{problem.gas(needed[index])}: short by {problem.gas(needed[index] - whole.ceilings[index])}"
        for index in np.flatnonzero(whole.exceeded_by_gas(floors) & problem.is_fixed)
    ]
    if lines:
        raise NoAllocation(
            f"no allocation fits: {'; '.join(lines)}. "
            "Set can_stop_lift on the wells that may lose their lift, and the advice will say which to stop"
        )
