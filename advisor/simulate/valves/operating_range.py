"""The rates between which one valve works well: below, the casing heads; above, an upper valve opens."""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.simulate.valves.tubing import Tubing, scaled_rise
from advisor.simulate.valves.valve_string import ValveString

# Both figures sought are smooth in the rate, and this many points place them to under 1%.
_POINTS = 24


class OperatingRange(NamedTuple):
    """In the field's units."""

    # None if there is no valve above.
    most_useful: float | None
    # The foot of the stable range at or above the present rate. None if there is no such range, or no foot.
    least_stable: float | None
    # At the present rate. None if the well would not flow at it.
    stable: bool | None


def operating_range(
    tubing: Tubing, string: ValveString, valve: int, rate: float, max_rate: float, tubing_factor: float
) -> OperatingRange:
    top, unit = max(rate, max_rate), string.unit
    if valve:
        # No port passes more than into tubing that is at the wellhead's pressure all the way down.
        empty = np.full((1, len(tubing.valves)), tubing.wellhead_pa)
        top = max(rate, float(string.capacity(valve, empty)[0]) / unit.gas_rate) or top
    rates = np.union1d(top * np.linspace(0.0, 1.0, _POINTS + 1) ** 1.5, [rate, max(top, max_rate)])
    flow = tubing.flow(rates, valve)
    flow = flow._replace(at_valves_pa=scaled_rise(flow.at_valves_pa, tubing.wellhead_pa, tubing_factor))
    stability, present = string.stability(valve, flow), int(np.searchsorted(rates, rate))
    most = _most_useful(rates, string.capacity(valve, flow.at_valves_pa) / unit.gas_rate) if valve else None
    stable = None if np.isnan(stability[present]) else bool(stability[present] > 1)
    return OperatingRange(most, _least_stable(rates, stability, present), stable)


def _most_useful(rates: Array, capacity: Array) -> float | None:
    """The highest rate that the port passes with the valves above it shut.

    Lower ones may not: with little gas the tubing is heavy, and so the annulus must be at more pressure.
    """
    rates, spare = rates[~np.isnan(capacity)], (capacity - rates)[~np.isnan(capacity)]
    if not (spare > 0).any():
        return 0.0 if spare.size else None
    last = np.flatnonzero(spare > 0)[-1]
    return float(rates[-1]) if last == len(rates) - 1 else _zero_between(rates, spare, last)


def _least_stable(rates: Array, stability: Array, present: int) -> float | None:
    stable_from_here = np.flatnonzero(stability[present:] > 1)
    if not stable_from_here.size:
        return None
    # With no lift gas there is nothing to head.
    unstable = np.flatnonzero(
        ~(stability[: present + stable_from_here[0]] > 1) & (rates[: present + stable_from_here[0]] > 0)
    )
    if not unstable.size or np.isnan(stability[unstable[-1]]):
        return None
    return _zero_between(rates, stability - 1, unstable[-1])


def _zero_between(rates: Array, values: Array, low: int) -> float:
    share = values[low] / (values[low] - values[low + 1])
    return float(rates[low] + share * (rates[low + 1] - rates[low]))
