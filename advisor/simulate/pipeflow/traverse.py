"""Pressure along pipes, from the outlet back to the inlet.

Against the flow every rate has an answer; with it, too high a rate runs out of pressure on the way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from advisor.field.value import Array
from advisor.simulate.pipeflow.black_oil import BlackOil, Isotherm, Phases, WellStream
from advisor.simulate.pipeflow.pipe import Correlation, Pipe

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
# Trial rates can be far from possible. These keep the properties finite; no answer lies near them.
LOWEST_PA = 1e3
HIGHEST_PA = 5e8
# Enough to hide numpy's overhead, few enough to stay in the cache.
_ROWS_AT_ONCE = 2048


class Section(NamedTuple):
    """A straight pipe, whose temperature is linear in its length."""

    length: float
    slope: float
    diameter: float
    roughness: float
    outlet_kelvin: float
    inlet_kelvin: float
    carries_lift_gas: bool = True

    def cut(self, shares: Array) -> list["Section"]:
        """The stretches between rising shares of the length, counted from the outlet."""
        warming = self.inlet_kelvin - self.outlet_kelvin
        return [
            self._replace(
                length=self.length * (end - start),
                outlet_kelvin=self.outlet_kelvin + start * warming,
                inlet_kelvin=self.outlet_kelvin + end * warming,
            )
            for start, end in pairwise(shares.tolist())
        ]


_NO_PIPE = Section(0.0, 0.0, 1.0, 0.0, 300.0, 300.0)


def step_count(steps: float) -> int:
    """Rounds up, but not for the rounding error of a change of units."""
    return math.ceil(steps - 1e-6)


def tubing_steps(sections: Sequence[Section], step_length: float, lowest_outlet_pa: float) -> list[Section]:
    """Steps grow with depth, and reach `step_length` about 1,400 m down.

    Gas expands fastest at the wellhead, so the lower the pressure there, the shorter the first steps.
    """
    steps: list[Section] = []
    start = 150.0 * min(lowest_outlet_pa / 1e6, 1.0) ** 2
    for section in sections:
        top, foot = start**0.25, (start + section.length) ** 0.25
        count = step_count(4 * 1500**0.75 * (foot - top) / step_length)
        if count:
            steps += section.cut((np.linspace(top, foot, count + 1) ** 4 - start) / section.length)
        start += section.length
    return steps


@dataclass(frozen=True)
class Paths:
    """Many pipelines, outlet first, as a table of (field of Section, step, pipeline).

    Shorter ones end in steps of no length, so a pipeline's answer does not depend on the others.
    """

    table: Array
    # Step in the square of the pressure, which is nearly linear where the friction of gas rules.
    squared: bool = False

    @classmethod
    def of(cls, cut: Sequence[list[Section]], squared: bool = False) -> Self:
        longest = max(map(len, cut))
        padded = [steps + [_NO_PIPE] * (longest - len(steps)) for steps in cut]
        return cls(np.array(padded, dtype=float).reshape(len(cut), longest, len(_NO_PIPE)).T.copy(), squared)

    def take(self, rows: Rows | slice) -> "Paths":
        table = self.table[:, :, rows]
        return Paths(np.ascontiguousarray(table[:, table[0].any(axis=1)]), self.squared)

    def injected_at(self, distance: Array) -> "Paths":
        """With lift gas entering each pipeline so far from its outlet. The step there is cut in two."""
        ends, each = np.cumsum(self.table[0], axis=0), np.arange(len(distance))
        cut = np.minimum((ends < distance).sum(axis=0), len(ends) - 1)
        steps = np.arange(len(ends) + 1)[:, None]
        table = self.table[:, steps - (steps > cut), each]
        lengths, _, _, _, outlet_kelvin, inlet_kelvin, lifted = table
        whole = lengths[cut, each]
        beyond = np.clip(ends[cut, each] - distance, 0.0, whole)
        warming = inlet_kelvin[cut, each] - outlet_kelvin[cut, each]
        inlet_kelvin[cut, each] -= warming * beyond / np.maximum(whole, 1e-9)
        outlet_kelvin[cut + 1, each] = inlet_kelvin[cut, each]
        lengths[cut, each], lengths[cut + 1, each] = whole - beyond, beyond
        lifted[:] = steps <= cut
        return Paths(table, self.squared)

    def up_to(self, distance: Array) -> "Paths":
        """Each pipeline's first stretch, so far from its outlet."""
        table = self.table.copy()
        lengths, _, _, _, outlet_kelvin, inlet_kelvin, _ = table
        kept = np.clip(distance - (np.cumsum(lengths, axis=0) - lengths), 0.0, lengths)
        inlet_kelvin[:] = outlet_kelvin + (inlet_kelvin - outlet_kelvin) * kept / np.maximum(lengths, 1e-9)
        lengths[:] = kept
        return Paths(table, self.squared)


def inlet_pressure(
    outlet_pressure: Array,
    stream: WellStream,
    paths: Paths,
    correlation: Correlation,
    friction: Array,
    hydrostatic: Array | None = None,
) -> Array:
    """`friction` multiplies the wall friction, and `hydrostatic` the weight of the fluid."""
    inlet = np.empty_like(outlet_pressure)
    factors = np.stack([friction, np.ones_like(friction) if hydrostatic is None else hydrostatic])
    for start in range(0, len(inlet), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        part = stream.take(rows)
        inlet[rows] = _march(outlet_pressure[rows], part, paths.take(rows), correlation, factors[:, rows])
    return inlet


def _march(
    outlet_pressure: Array, stream: WellStream, paths: Paths, correlation: Correlation, factors: Array
) -> Array:
    """Classical Runge-Kutta steps."""
    lengths, slopes, diameters, roughnesses, outlet_kelvin, inlet_kelvin, lifted = paths.table
    if not lengths.size:
        return outlet_pressure
    fluid = BlackOil(stream)
    kelvin = np.stack([outlet_kelvin, (outlet_kelvin + inlet_kelvin) / 2, inlet_kelvin], axis=1)
    isotherms = np.stack(fluid.isotherm(kelvin), axis=2)
    power = 2.0 if paths.squared else 1.0
    lowest, highest = LOWEST_PA**power, HIGHEST_PA**power

    def rise(level: Array, at: Isotherm, nearby: Phases | None = None) -> tuple[Array, Phases]:
        level = np.minimum(np.maximum(level, lowest), highest)
        pressure = np.sqrt(level) if paths.squared else level
        phases = fluid.phases(pressure, at, lift_gas, nearby)
        gradient = correlation(pressure, phases, pipe)
        return 2.0 * pressure * gradient if paths.squared else gradient, phases

    level, phases = outlet_pressure**power, None
    for step, length in enumerate(lengths):
        diameter = diameters[step]
        pipe = Pipe(diameter, np.pi / 4 * diameter**2, roughnesses[step] / diameter, slopes[step], *factors)
        outlet, middle, inlet = map(Isotherm._make, isotherms[step])
        lift_gas, half = lifted[step] * stream.lift_gas, length / 2.0
        first, _ = rise(level, outlet, phases)
        second, phases = rise(level + half * first, middle)
        third, _ = rise(level + half * second, middle, phases)
        fourth, phases = rise(level + length * third, inlet)
        level = level + length / 6.0 * (first + 2.0 * (second + third) + fourth)
    inlet_pressure: Array = np.maximum(level, lowest) ** (1.0 / power)
    return inlet_pressure
