"""Whether the plant, as read, still allows a change. Each check yields its objections."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from math import inf

from advisor.approval.plan import steps_of
from advisor.approval.tolerances import RATE_PRECISION, is_at_old_rate
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.units import format_amount
from advisor.store.records import Step

# A well that is counted by its meter may read this much higher before that is taken for more gas.
_METER_NOISE = 1.05


def answers_trip(plan: Recommendation) -> bool:
    """The wells were set to take more gas than there is, so every cut helps, whatever else has changed."""
    return any(
        use.stream is Stream.LIFT_GAS and use.used_now > (use.limit + use.scatter) * (1 + RATE_PRECISION)
        for use in plan.limits
    )


def moved_setpoints(steps: Iterable[Step], setpoints: Mapping[str, float | None]) -> Iterator[str]:
    """Wells to be written that are no longer where the advice found them."""
    for step in steps:
        if not is_at_old_rate(step, setpoints[step.well]):
            yield describe_move(step.well, step.old, setpoints[step.well])


def describe_move(well: str, earlier: float, setpoint: float | None) -> str:
    if setpoint is None:
        return f"the setpoint of {well} can no longer be read"
    return f"the setpoint of {well} has moved from {earlier:.7g} to {setpoint:.7g}"


def held_wells(steps: Iterable[Step], now: Snapshot) -> Iterator[str]:
    moving = {step.well for step in steps}
    return (
        f"{well.name}: {well.hold_reason}" for well in now.wells if well.name in moving and well.hold_reason
    )


class LimitCheck:
    """The limits, and the gas that each well will take once the change is made."""

    def __init__(
        self, plan: Recommendation, then: Snapshot, now: Snapshot, new_rates: Mapping[str, float]
    ) -> None:
        self._plan = plan
        stated = {limit.name: limit.scatter for limit in then.limits}
        # The smaller scatter, so that a supply that has begun to swing does not widen its own allowance.
        self._limits = [
            limit.model_copy(update={"scatter": min(limit.scatter, stated.get(limit.name, 0.0))})
            for limit in now.limits
        ]
        self._rates = {
            old.name: _counted_gas(old, new) for old, new in zip(then.wells, now.wells, strict=True)
        } | dict(new_rates)
        self._unmoved = {well.name: well.setpoint for well in then.wells if well.name not in new_rates}
        # For wells outside the change: their setpoint now, over that at the advice.
        self._growth: dict[str, float] = {}
        # What each register has added to the value sent.
        self._rounded_up: dict[str, float] = {}
        self.note_setpoints({well.name: well.setpoint for well in now.wells})

    def note_setpoints(self, setpoints: Mapping[str, float | None]) -> None:
        for well, setpoint in setpoints.items():
            if setpoint is not None and well in self._unmoved:
                self.count_at_least(well, setpoint)
                if (earlier := self._unmoved[well]) is not None and setpoint > earlier * (1 + RATE_PRECISION):
                    self._growth[well] = setpoint / earlier if earlier else inf

    def note_limits(self, figures: Mapping[str, float], doubted: Collection[str]) -> None:
        """A doubted figure can lower its limit, but not raise it."""
        for index, limit in enumerate(self._limits):
            figure = figures.get(limit.name, limit.limit)
            if figure < limit.limit or limit.name not in doubted:
                self._limits[index] = limit.model_copy(update={"limit": figure})

    def note_read_back(self, well: str, sent: float, setpoint: float) -> None:
        self._rounded_up[well] = max(setpoint - sent, self._rounded_up.get(well, 0.0))
        self.count_at_least(well, setpoint)

    def count_at_least(self, well: str, rate: float) -> None:
        if well in self._rates:
            self._rates[well] = max(self._rates[well], rate)

    def objections(self, raised: Collection[str]) -> Iterator[str]:
        for limit in self._limits:
            if limit.stream is not Stream.LIFT_GAS:
                yield from self._overloaded(limit)
            # A gas limit under which no well is raised can only be helped.
            elif any(map(limit.covers, raised)):
                yield from self._missing_gas(limit)

    def _missing_gas(self, limit: Limit) -> Iterator[str]:
        needed = sum(self._rates[well] for well in limit.wells or self._rates)
        rounded_up = sum(added for well, added in self._rounded_up.items() if limit.covers(well))
        if needed > limit.limit * (1 + RATE_PRECISION) + max(limit.scatter, rounded_up):
            yield _describe_shortage(limit.name, limit.limit, needed, self._plan.units.gas)

    def _overloaded(self, limit: Limit) -> Iterator[str]:
        """A limit on water, liquid or total gas whose flow the change raises.

        A well's flows grow at most in proportion to its lift gas, which bounds a manual increase.
        """
        use = next((use for use in self._plan.limits if use.name == limit.name), None)
        if use is None or use.used <= use.used_now * (1 + RATE_PRECISION):
            return
        allowed = (limit.limit + limit.scatter) * (1 + RATE_PRECISION)
        figure = f"{format_amount(limit.limit)} {self._plan.units.unit(limit.stream.quantity)}"
        if limit.limit < use.limit and use.used > allowed:
            yield f"the limit {limit.name} has fallen to {figure}"
        for well, growth in self._growth.items():
            if limit.covers(well) and use.used * growth > allowed:
                yield f"{well} has been given more gas, so the limit {limit.name} ({figure}) might be passed"


def lost_gas(plan: Recommendation, figures: Mapping[str, float | None]) -> Iterator[str]:
    """Losses beyond any doubt. A supply that is read again and again will pass one scatter by chance."""
    raised = [well.name for well in plan.moves if well.recommended > well.current]
    for use in plan.limits:
        figure = figures.get(use.name) if use.stream is Stream.LIFT_GAS else None
        if figure is not None and any(map(use.covers, raised)) and use.used > figure + 2 * use.scatter:
            yield _describe_shortage(use.name, figure, use.used, plan.units.gas)


def _describe_shortage(name: str, limit: float, needed: float, unit: str) -> str:
    figures = f"{format_amount(limit)} {unit}, {format_amount(needed - limit)} short"
    return f"the gas is no longer there: the limit {name} is {figures}"


def against_change(plan: Recommendation, then: Snapshot, now: Snapshot, *, going_back: bool) -> Iterator[str]:
    """All that a snapshot can say against approving a change."""
    steps = steps_of(plan)
    yield from moved_setpoints(steps, {well.name: well.setpoint for well in now.wells})
    raised = [step for step in steps if step.new > step.old]
    trip = answers_trip(plan)
    if not going_back:
        yield from held_wells(raised if trip else steps, now)
    if raised or not trip:
        limits = LimitCheck(plan, then, now, {step.well: step.new for step in steps})
        yield from limits.objections([step.well for step in raised])


def _counted_gas(then: WellState, now: WellState) -> float:
    """A well's gas as it is now, except that a meter's noise does not add to what the advice counted."""
    if now.setpoint is None and now.measured is None:
        return max(then.lift_gas, now.lift_gas)
    setpoint = then.lift_gas if now.setpoint is None else now.setpoint
    if min(now.lift_gas, now.measured or 0.0) > _METER_NOISE * max(setpoint, then.lift_gas):
        return now.lift_gas
    return max(setpoint, min(then.lift_gas, now.lift_gas))
