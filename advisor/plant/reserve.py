"""How much gas to count for wells whose rate cannot be read at all."""

from collections.abc import Mapping, Sequence

from advisor.field.limits import Limit, Stream
from advisor.field.wells import Well


def reserve_gas(
    unknown: Sequence[Well],
    known: Mapping[str, float],
    limits: Sequence[Limit],
    last_seen: Mapping[str, float],
) -> dict[str, float]:
    """Count all the gas that the other wells leave as taken by the unknown ones.

    The others then share no more than they have now, so advice cannot raise the true total past a limit,
    whatever the unknown wells really take. When the others leave too little, the plant is over its limit and
    nothing can be inferred: a well then counts at its last setpoint, or failing that at its maximum.
    """
    gas_limits = [limit for limit in limits if limit.stream is Stream.LIFT_GAS]
    spare = {
        limit.name: limit.limit - sum(rate for name, rate in known.items() if limit.covers(name))
        for limit in gas_limits
    }
    covering = {well.name: [one.name for one in gas_limits if one.covers(well.name)] for well in unknown}
    counted = dict.fromkeys(covering, 0.0)

    def room(well: Well) -> float:
        return min(spare[name] for name in covering[well.name])

    def count(well: Well, more: float) -> None:
        counted[well.name] += more
        for name in covering[well.name]:
            spare[name] -= more

    starved = {well.name for well in unknown if room(well) < well.min_rate or room(well) < 0}
    for well in unknown:
        count(well, last_seen.get(well.name, well.max_rate if well.name in starved else well.min_rate))
    # Equal shares first, then whatever the wells' maximums left over.
    for sharers in (range(len(unknown), 0, -1), [1] * len(unknown)):
        for well, among in zip(unknown, sharers, strict=True):
            count(well, max(min(room(well) / among, well.max_rate - counted[well.name]), 0.0))
    return counted
