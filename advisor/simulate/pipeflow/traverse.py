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
from advisor.simulate.pipeflow.black_oil import BlackOil, Isotherm, Stream
from advisor.simulate.pipeflow.pipe import Correlation, Pipe

Rows = NDArray[np.intp]
# Trial rates can be far from possible. These keep the properties finite; no answer lies near them.
LOWEST_PA = 1e3
HIGHEST_PA = 5e8


class Section(NamedTuple):
    """A straight pipe, whose temperature is linear in its length."""

    length: float
    slope: float
    diameter: float
    roughness: float
    outlet_kelvin: float
    inlet_kelvin: float
    carries_lift_gas: bool = True

    def part(self, start: float, end: float) -> "Section":
        """The stretch between two shares of the length, counted from the outlet."""
        warming = self.inlet_kelvin - self.outlet_kelvin
        return self._replace(
            length=self.length * (end - start),
            outlet_kelvin=self.outlet_kelvin + start * warming,
            inlet_kelvin=self.outlet_kelvin + end * warming,
        )


_NO_PIPE = Section(0.0, 0.0, 1.0, 0.0, 300.0, 300.0)


def cut_into_steps(sections: Sequence[Section], step_length: float) -> list[Section]:
    """Steps are shortest at the outlet, where the gas expands fastest."""
    steps: list[Section] = []
    covered = 0.0
    for section in sections:
        # The small allowance keeps a length that is a whole number of steps so in either unit system.
        count = math.ceil(section.length / step_length - 1e-6)
        shares = np.linspace(0.0, 1.0, count + 1) ** (1.6 if covered < step_length else 1.0)
        steps += [section.part(start, end) for start, end in pairwise(shares)]
        covered += section.length
    return steps


@dataclass(frozen=True)
class Paths:
    """Many pipelines, outlet first, as a table of (field of Section, step, pipeline).

    Shorter ones end in steps of no length, so a pipeline's answer does not depend on the others.
    """

    table: Array

    @classmethod
    def of(cls, cut: Sequence[list[Section]]) -> Self:
        longest = max(map(len, cut))
        padded = [steps + [_NO_PIPE] * (longest - len(steps)) for steps in cut]
        return cls(np.array(padded, dtype=float).reshape(len(cut), longest, len(_NO_PIPE)).T.copy())

    def take(self, rows: Rows) -> "Paths":
        table = self.table[:, :, rows]
        return Paths(np.ascontiguousarray(table[:, table[0].any(axis=1)]))


def inlet_pressure(
    outlet_pressure: Array, stream: Stream, paths: Paths, correlation: Correlation, friction: Array
) -> Array:
    """Runge-Kutta steps in the square of the pressure, which is nearly linear where gas friction rules."""
    lengths, slopes, diameters, roughnesses, outlet_kelvin, inlet_kelvin, lifted = paths.table
    if not lengths.size:
        return outlet_pressure
    fluid = BlackOil(stream)
    kelvin = np.stack([outlet_kelvin, (outlet_kelvin + inlet_kelvin) / 2, inlet_kelvin], axis=1)
    isotherms = np.stack(fluid.isotherm(kelvin), axis=2)

    def rise(square: Array, at: Isotherm, pipe: Pipe, lift_gas: Array) -> Array:
        pressure = np.sqrt(np.minimum(np.maximum(square, LOWEST_PA**2), HIGHEST_PA**2))
        return pressure * correlation(pressure, fluid.phases(pressure, at, lift_gas), pipe)

    square = outlet_pressure**2
    for step, length in enumerate(lengths):
        diameter = diameters[step]
        pipe = Pipe(diameter, np.pi / 4 * diameter**2, roughnesses[step] / diameter, slopes[step], friction)
        outlet, middle, inlet = (Isotherm(*terms) for terms in isotherms[step])
        lift_gas = lifted[step] * stream.lift_gas
        first = rise(square, outlet, pipe, lift_gas)
        second = rise(square + length * first, middle, pipe, lift_gas)
        third = rise(square + length * second, middle, pipe, lift_gas)
        fourth = rise(square + 2.0 * length * third, inlet, pipe, lift_gas)
        square = square + length / 3.0 * (first + 2.0 * (second + third) + fourth)
    return np.sqrt(np.maximum(square, LOWEST_PA**2))
