"""How much gas to count for wells whose rate cannot be read at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from advisor.field.limits import Limit, Stream
from advisor.field.wells import Well


@dataclass(frozen=True, eq=False)
class _Pool:
    """The unknown wells under one gas limit, and the gas that the known wells leave them."""

    wells: dict[str, Well]
    spare: float

    def most_for(self, some: Mapping[str, Well]) -> float:
        return self.spare - sum(well.min_rate for name, well in self.wells.items() if name not in some)


def reserve_gas(
    unknown: Sequence[Well],
    known: Mapping[str, float],
    limits: Sequence[Limit],
    last_seen: Mapping[str, float],
) -> dict[str, float]:
    """Under each gas limit, count all the gas that the other wells leave as taken by the unknown ones.

    Advice then cannot raise a true total past its limit, whatever the unknown wells really take. Where the
    others leave too little, the plant is over its limit and nothing can be inferred: a well then counts at
    its last setpoint, or failing that at its maximum.
    """
    pools = [
        _Pool(wells, limit.limit - sum(rate for name, rate in known.items() if limit.covers(name)))
        for limit in limits
        if limit.stream is Stream.LIFT_GAS
        and (wells := {well.name: well for well in unknown if limit.covers(well.name)})
    ]
    overdrawn = {name for pool in pools if pool.most_for({}) < 0 for name in pool.wells}
    counted = {
        well.name: last_seen.get(well.name, well.max_rate if well.name in overdrawn else well.min_rate)
        for well in unknown
    }
    for pool in sorted(pools, key=lambda pool: len(pool.wells)):
        _fill(pool, pools, counted)
    return counted


def steadied(
    reserves: dict[str, float], earlier: Mapping[str, float], limits: Sequence[Limit]
) -> dict[str, float]:
    """The earlier figures, while they differ by no more than a supply's scatter can explain."""
    if not reserves.keys() <= earlier.keys():
        return reserves
    changes = {name: abs(gas - earlier[name]) for name, gas in reserves.items()}
    for limit in (limit for limit in limits if limit.stream is Stream.LIFT_GAS):
        if sum(change for name, change in changes.items() if limit.covers(name)) > limit.scatter:
            return reserves
    return {name: earlier[name] for name in reserves}


def _fill(pool: _Pool, pools: Sequence[_Pool], counted: dict[str, float]) -> None:
    def used(one: _Pool) -> float:
        return sum(counted[name] for name in one.wells)

    around = [other for other in pools if other.wells.keys() >= pool.wells.keys()]
    owed = min(other.most_for(pool.wells) for other in around) - used(pool)
    room = {other: other.spare - used(other) for other in pools if other not in around}
    # Equal shares first, then whatever the wells' maximums and their groups' limits left over.
    for sharers in (range(len(pool.wells), 0, -1), [1] * len(pool.wells)):
        for (name, well), among in zip(pool.wells.items(), sharers, strict=True):
            groups = [other for other in room if name in other.wells]
            group_room = min((room[group] for group in groups), default=inf)
            more = max(min(owed / among, well.max_rate - counted[name], group_room), 0.0)
            counted[name] += more
            owed -= more
            for group in groups:
                room[group] -= more
