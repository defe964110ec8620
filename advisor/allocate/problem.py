"""The allocation problem: maximise the field's value within each well's bounds and the limits.

`rates` is each well's lift gas. `streams` is a row of oil, gas, water and lift gas a well. The value and the
use of each limit are `totals`: weighted sums of the streams, with the value first.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.field.value import Array, Mask
from advisor.optimize.polytope import Polytope

OIL, GAS, WATER, LIFT_GAS = range(4)
# Of a well's typical rate. It keeps the logarithm of a rate of 0 finite.
_LOG_OFFSET = 0.05
_ARITHMETIC_SLACK = 1e-11


@dataclass(frozen=True)
class Bounds:
    lower: Array
    upper: Array

    def within(self, hard: "Bounds") -> "Bounds":
        """The part inside `hard`, or the nearest end of `hard` where there is none."""
        return Bounds(hard.clip(self.lower), hard.clip(self.upper))

    def where(self, wells: Mask, other: "Bounds") -> "Bounds":
        """These bounds, with the other's for the chosen wells."""
        return Bounds(np.where(wells, other.lower, self.lower), np.where(wells, other.upper, self.upper))

    def reaching(self, rates: Array) -> "Bounds":
        return Bounds(np.minimum(self.lower, rates), np.maximum(self.upper, rates))

    def clip(self, rates: Array) -> Array:
        return np.minimum(np.maximum(rates, self.lower), self.upper)

    def contain(self, rates: Array) -> Mask:
        return (rates >= self.lower) & (rates <= self.upper)


@dataclass(frozen=True)
class AllocationProblem:
    # (totals, wells, streams)
    weights: Array
    ceilings: Array
    # For a well whose lift is on. One that can stop may also be at 0.
    bounds: Bounds
    can_stop: Mask
    # Charged for starting or stopping a well, from the `present` rates.
    switch_costs: Array
    present: Array
    tolerance: float

    @cached_property
    def on_lift_gas(self) -> Mask:
        """The linear limits, which can be checked without a simulation."""
        return np.asarray(~self.weights[1:, :, :LIFT_GAS].any(axis=(1, 2)))

    def totals(self, streams: Array) -> Array:
        return np.asarray(np.einsum("twk,wk->t", self.weights, streams))

    def is_off(self, rates: Array) -> Mask:
        return self.can_stop & (rates <= 0)

    def switching(self, rates: Array) -> Array:
        """What each well pays for being at these rates."""
        return np.where(self.is_off(rates) != self.is_off(self.present), self.switch_costs, 0.0)

    def exceeded(self, used: Array) -> Mask:
        return used > self.ceilings + _ARITHMETIC_SLACK * np.abs(self.ceilings)

    def excess(self, streams: Array) -> Array:
        """By how much each ceiling is passed."""
        used = self.totals(streams)[1:]
        return np.where(self.exceeded(used), used - self.ceilings, 0.0)

    def exceeded_by_gas(self, rates: Array) -> Mask:
        return self.on_lift_gas & self.exceeded(self.weights[1:, :, LIFT_GAS] @ rates)

    def allows(self, rates: Array) -> bool:
        """Whether these rates may be simulated."""
        inside = self.bounds.contain(rates) | self.is_off(rates)
        return bool(inside.all() and not self.exceeded_by_gas(rates).any())

    def with_lift_off(self, off: Mask) -> "AllocationProblem":
        """The problem that is left once it is settled which wells get lift."""
        return self.fixing(off, np.zeros(len(off))).within(can_stop=np.zeros_like(off))

    def fixing(self, wells: Mask, rates: Array) -> "AllocationProblem":
        return self.within(self.bounds.where(wells, Bounds(rates, rates)), self.can_stop & ~wells)

    def within(self, bounds: Bounds | None = None, can_stop: Mask | None = None) -> "AllocationProblem":
        can_stop = self.can_stop if can_stop is None else can_stop
        return replace(self, bounds=bounds or self.bounds, can_stop=can_stop)

    def under(self, ceilings: Array) -> "AllocationProblem":
        return replace(self, ceilings=ceilings)

    @cached_property
    def polytope(self) -> Polytope:
        """The bounds and the linear limits."""
        rows = self.weights[1:, :, LIFT_GAS][self.on_lift_gas]
        return Polytope.of(self.bounds.lower, self.bounds.upper, rows, self.ceilings[self.on_lift_gas])

    @cached_property
    def reach(self) -> Bounds:
        """The bounds, cut to the gas that each well could get if all the others made way."""
        lower, rows = self.bounds.lower, self.polytope.rows
        floors = np.where(self.can_stop, 0.0, lower)
        spare = np.where(rows > 0, (self.polytope.limits - rows @ floors)[:, None], np.inf)
        return Bounds(lower, self.bounds.clip(floors + spare.min(axis=0, initial=np.inf)))


@dataclass(frozen=True)
class LogScale:
    """log(rate + offset), along which a curve with diminishing returns bends evenly in any unit."""

    offset: Array

    @classmethod
    def of(cls, problem: AllocationProblem) -> "LogScale":
        # A huge max_rate or limit is written to mean none, and must not set the scale.
        supply = problem.polytope.limits.clip(min=0).max(initial=0.0) or np.inf
        share = min(supply / len(problem.present), 20 * problem.present.max() or np.inf)
        typical = np.maximum(np.minimum(problem.reach.upper / 2, share), problem.bounds.lower)
        return cls(_LOG_OFFSET * np.maximum(typical, problem.tolerance))

    def position(self, rates: Array) -> Array:
        return np.log(np.maximum(rates, 0.0) + self.offset)

    def size(self, rates: Array) -> Array:
        """The change in rate for a small change in position, per unit of it."""
        return rates + self.offset

    def moved(self, rates: Array, distance: Array | float) -> Array:
        return rates + self.size(rates) * np.expm1(distance)

    def spaced(self, bounds: Bounds, count: int) -> Array:
        """(count, wells) rates from the lower bounds to the upper."""
        span = self.position(bounds.upper) - self.position(bounds.lower)
        inner = self.moved(bounds.lower, np.linspace(0, 1, count)[:-1, None] * span)
        return np.vstack([bounds.clip(inner), bounds.upper])
