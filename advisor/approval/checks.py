"""Whether the plant is still the one that was approved for. Each check yields its objections."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from advisor.approval.plan import RATE_PRECISION, same_rate
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot
from advisor.field.units import format_amount

# A well that is counted by its meter may read this much higher before that is taken for more gas.
_METER_NOISE = 1.05


def moved_setpoints(expected: Mapping[str, float | None], found: Mapping[str, float | None]) -> Iterator[str]:
    """A setpoint that was unreadable at the advice has had gas set aside instead."""
    for well, setpoint in found.items():
        if (earlier := expected[well]) is None:
            continue
        if setpoint is None:
            yield f"the setpoint of {well} can no longer be read"
        elif not same_rate(setpoint, earlier):
            yield f"the setpoint of {well} has moved from {earlier:.7g} to {setpoint:.7g}"


def bad_qualities(then: Snapshot, now: Snapshot, moving: Collection[str]) -> Iterator[str]:
    """Faults on a well to be moved, and any fault that the advice did not allow for."""
    known = {reading.tag for reading in then.tags if reading.quality != "good"}
    for reading in now.tags:
        if reading.quality != "good" and (reading.tag not in known or reading.well in moving):
            yield reading.problem or f"tag {reading.tag} is {reading.quality}"


def blocked_wells(now: Snapshot, moving: Collection[str], *, going_back: bool) -> Iterator[str]:
    """Going back is allowed for a well that has turned unsteady, since that is when it is wanted."""
    if now.write_block:
        yield now.write_block
    for well in now.wells:
        if well.name in moving and (reason := well.write_block or (None if going_back else well.hold_reason)):
            yield f"{well.name}: {reason}"


def counted_gas(then: Snapshot, now: Snapshot) -> dict[str, float]:
    """The gas of each well as the advice counted it, or as it is now if that is clearly more."""
    counted = {well.name: well.lift_gas for well in then.wells}
    for well in now.wells:
        if well.setpoint is not None:
            counted[well.name] = max(counted[well.name], well.setpoint)
        is_seen = well.setpoint is not None or well.measured is not None
        if is_seen and well.lift_gas > counted[well.name] * _METER_NOISE:
            counted[well.name] = well.lift_gas
    return counted


def missing_gas(
    limits: Iterable[Limit], rates: Mapping[str, float], raised: Collection[str], unit: str
) -> Iterator[str]:
    """Lift-gas limits that these rates pass. A limit under which no well is raised can only be helped."""
    for limit in limits:
        if limit.stream is Stream.LIFT_GAS and any(map(limit.covers, raised)):
            needed = sum(rates[well] for well in limit.wells or rates)
            if needed > limit.limit * (1 + RATE_PRECISION):
                figures = f"{format_amount(limit.limit)} {unit}, {format_amount(needed - limit.limit)} short"
                yield f"the gas is no longer there: the limit {limit.name} is {figures}"


def fallen_limits(limits: Iterable[Limit], plan: Recommendation) -> Iterator[str]:
    """Limits on water, liquid and total gas that have fallen below what the plan raises them to."""
    planned = {use.name: use for use in plan.limits}
    for limit in limits:
        use = planned.get(limit.name)
        if use is None or limit.stream is Stream.LIFT_GAS or limit.limit >= use.limit:
            continue
        if use.used > max(limit.limit, use.used_now) * (1 + RATE_PRECISION):
            unit = plan.units.unit(limit.stream.quantity)
            yield f"the limit {limit.name} has fallen to {format_amount(limit.limit)} {unit}"
