"""A well's valves at their temperatures: which pass gas, and over what range of rates one works alone."""

from typing import NamedTuple

import numpy as np

from advisor.field.completion import Completion
from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import AIR_KG_M3, gas_density, phases_at
from advisor.simulate.pipeflow.si import Scales
from advisor.simulate.pipeflow.traverse import Mask
from advisor.simulate.valves import formulas
from advisor.simulate.valves.stability import InjectionPoint
from advisor.simulate.valves.tubing import Tubing, TubingFlow

# API tubing's outside diameter over its bore, from 2 3/8 to 4 1/2 in, to within 3%.
_TUBING_WALL_RATIO = 1.17
# The annulus's volume over the tubing's where the casing is not given: 3 1/2 in tubing in 7 in casing.
USUAL_ANNULUS_RATIO = 3.0


class Entry(NamedTuple):
    """Where gas can enter at one casing pressure. Each array holds one element a valve."""

    annulus_pa: Array
    # The row of the tubing's flow by which the valves were judged: that of the deepest point.
    row: int
    # Valves with more pressure outside than in that are surely open, and those that may be.
    sure: Mask
    possible: Mask
    # Standard m3/s; 0 where no gas can enter.
    throughput: Array


class ValveString:
    """In SI, from the top down. An orifice has no dome, so its pressures are NaN."""

    def __init__(
        self,
        tubing: Tubing,
        completion: Completion,
        unit: Scales,
        gas_gravity: float,
        warmer_kelvin: float = 0.0,
    ) -> None:
        def column(key: str) -> Array:
            return np.array([getattr(valve, key) for valve in tubing.valves], dtype=float)

        self.unit, self._depth_m, self._gas_gravity = unit, tubing.vertical_m, gas_gravity
        self._productivity = completion.productivity_index * unit.liquid_rate / unit.pressure
        self._volume_ratio = 1 / (annulus_ratio(completion) or USUAL_ANNULUS_RATIO)
        top, foot = tubing.wellhead_kelvin, tubing.reservoir_kelvin
        linear = top + (foot - top) * self._depth_m / tubing.reservoir_m + warmer_kelvin
        self._kelvin = np.where(np.isnan(column("temperature")), linear, unit.kelvin(column("temperature")))
        self._column_kelvin = (top + self._kelvin) / 2
        self._area_m2 = np.pi / 4 * (column("port_diameter") * unit.diameter) ** 2
        self._effective_area_m2 = self._area_m2 * column("discharge_coefficient")
        self._port_ratio = column("port_ratio")
        test_rack = column("test_rack_pressure") * unit.pressure
        self.closing_pa = formulas.dome_pressure(test_rack, self._port_ratio, self._kelvin)

    def opening_pa(self, tubing_pa: Array) -> Array:
        return formulas.opening_pressure(self.closing_pa, self._port_ratio, tubing_pa)

    def annulus_pa(self, casing_pa: Array) -> Array:
        return formulas.annulus_pressure(casing_pa, self._depth_m, self._column_kelvin, self._gas_gravity)

    def casing_pa(self, annulus_pa: Array) -> Array:
        """The surface pressure that gives each valve that pressure outside it."""
        return formulas.annulus_pressure(annulus_pa, -self._depth_m, self._column_kelvin, self._gas_gravity)

    def throughput(self, annulus_pa: Array, tubing_pa: Array) -> Array:
        port = self._effective_area_m2, self._kelvin, self._gas_gravity
        return formulas.port_throughput(annulus_pa, tubing_pa, *port)

    def positions(self, annulus_pa: Array, tubing_pa: Array) -> tuple[Mask, Mask]:
        """Which valves are surely open, and which surely shut. The others stay as they were."""
        is_open = ~(annulus_pa < self.opening_pa(tubing_pa))
        return is_open, (annulus_pa < self.closing_pa) & ~is_open

    def entry(self, casing_pa: float, tubing_pa: Array) -> Entry:
        """Row i of `tubing_pa` is the pressure at each valve if all the gas enters at valve i."""
        each = np.arange(len(self._depth_m))
        annulus, own = self.annulus_pa(np.full(len(each), casing_pa)), tubing_pa[each, each]
        reachable = (annulus > own) & ~self.positions(annulus, own)[1]
        row = int(each[reachable].max(initial=0))
        is_open, is_shut = self.positions(annulus, tubing_pa[row])
        possible = reachable.any() & (each <= row) & (annulus > tubing_pa[row]) & ~is_shut
        throughput = self.throughput(annulus, tubing_pa[row]) * possible
        if (is_open & possible).any():
            # Gas that enters higher up leaves the tubing below heavier, which may keep it out down there.
            # The first of the gas lightens it most, hence the square.
            top = np.argmax(is_open & possible)
            passed = throughput * (each >= top)
            share_above = (np.cumsum(passed) - passed) / passed.sum()
            possible &= (each <= top) | (annulus > own + share_above**2 * (tubing_pa[top] - own))
        return Entry(
            annulus, int(each[possible].max(initial=0)), is_open & possible, possible, throughput * possible
        )

    def capacity(self, valve: int, tubing_pa: Array) -> Array:
        """For each row of tubing pressures, what the valve passes just as one above it starts to take gas."""
        starts = np.fmax(self.opening_pa(tubing_pa), tubing_pa)
        casing = self.casing_pa(starts)[:, :valve].min(axis=1, keepdims=True)
        return self.throughput(self.annulus_pa(casing), tubing_pa)[:, valve]

    def stability(self, valve: int, flow: TubingFlow) -> Array:
        """For each row, a figure that is above 1 where injection at that valve is stable."""
        stream, pressure = flow.stream, flow.at_valves_pa[:, valve]
        kelvin = np.full_like(pressure, self._kelvin[valve])
        fluid = phases_at(stream._replace(lift_gas=np.zeros_like(pressure)), pressure, kelvin)
        liquid = stream.oil + stream.water
        point = InjectionPoint(
            depth_m=self._depth_m[valve],
            port_area_m2=self._area_m2[valve],
            volume_ratio=self._volume_ratio,
            productivity=self._productivity,
            standard_gas_density=AIR_KG_M3 * self._gas_gravity,
            standard_gas_rate=stream.lift_gas,
            standard_liquid_rate=np.where(liquid > 0, liquid, np.nan),
            tubing_pa=pressure,
            gas_density=gas_density(pressure, kelvin, self._gas_gravity),
            fluid_density=fluid.no_slip_density,
            fluid_rate=fluid.liquid_rate + fluid.gas_rate,
        )
        # In critical flow the port does not feel the tubing, so nothing feeds a swing.
        critical = self.throughput(flow.at_valves_pa / formulas.CRITICAL_RATIO, flow.at_valves_pa)[:, valve]
        return np.maximum(point.stability, stream.lift_gas / critical)


def annulus_ratio(completion: Completion) -> float | None:
    """The annulus's volume over the tubing's, if both diameters are given."""
    if completion.casing_diameter is None or completion.tubing_diameter is None:
        return None
    return (completion.casing_diameter / completion.tubing_diameter) ** 2 - _TUBING_WALL_RATIO**2
