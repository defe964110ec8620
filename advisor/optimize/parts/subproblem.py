"""Minimises the surrogate. Every stage works part by part, so the time is linear in the parts."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts.problem import Array
from advisor.optimize.parts.sums import Sums
from advisor.optimize.parts.surrogate import Separated, Surrogate
from advisor.optimize.polytope import EmptyPolytope, Polytope
from advisor.optimize.projection import nearest_point, project

# The price of breaking an output limit, where a price of 1 trades the whole limit for the whole objective.
VIOLATION_PRICE = 1e3
_NEWTON_STEPS = 20
_NEWTON_REACH = 1.0
_GRID_POINTS = 24
_JUMP_ROUNDS = 5


@dataclass(frozen=True)
class Plan:
    x: Array
    values: Array
    """The objective and the limited sums at x."""
    row_prices: Array
    limit_prices: Array
    curvature: Array
    """(parts,) of the Lagrangian, made positive."""
    reduced_slopes: Array
    """(parts,) of the Lagrangian: zero unless the part is at a bound."""

    @property
    def multipliers(self) -> Array:
        return np.concatenate([[1.0], self.limit_prices])


@dataclass(frozen=True)
class Subproblem:
    surrogate: Surrogate
    sums: Sums
    sizes: Array
    """(sums,)"""
    polytope: Polytope
    limits: Array
    tolerance: float
    negligible: float

    def solve(self, start: Array) -> Plan:
        """Descend from `start`, then let parts jump to any better valley that the prices reveal."""
        plan = self.descend(start)
        for _ in range(_JUMP_ROUNDS):
            better = self._best_jump(plan)
            if better is None:
                break
            plan = better
        return plan

    def values(self, x: Array) -> Array:
        return self.sums.values(x, self.surrogate.outputs(x))

    def descend(self, x: Array) -> Plan:
        """Newton steps with a diagonal Hessian, from a point of the polytope."""
        size = self.surrogate.curves.domain.size
        polytope = self._on_this_side_of_edges(x)
        plan = Plan(x, self.sizes, 0 * polytope.limits, 0 * self.limits, 0 * x, 0 * x)
        move = falling = None
        for _ in range(_NEWTON_STEPS):
            separated = self.surrogate.separate(x, self.sums)
            local = derivatives(separated, x, self.tolerance)
            if move is not None and falling is not None and separated.loads is not None:
                # The diagonal leaves out the curvature of the coupling, so a step may overshoot.
                rising = (plan.multipliers @ local[1] + plan.row_prices @ polytope.rows) @ move
                if falling < 0 < rising + 0.3 * falling:
                    x, move = polytope.clip(x - move * rising / (rising - falling)), None
                    continue
            plan = self._newton_step(separated, polytope, replace(plan, x=x), local)
            move, x = plan.x - x, plan.x
            falling = float(plan.reduced_slopes @ move)
            small = np.minimum(0.05 * self.tolerance, 1e-3 * size(x))
            if (np.abs(move) <= small).all() or plan.curvature @ move**2 < 1e-3 * self.negligible:
                break
        return replace(plan, x=x, values=self.values(x))

    def lagrangian(self, separated: Separated, plan: Plan, x: Array, active: Mask | None = None) -> Array:
        """(points, parts): what each part costs at the plan's prices."""
        costs: Array = np.tensordot(plan.multipliers, separated.terms(x, active), axes=1)
        return costs + (plan.row_prices @ self.polytope.rows) * x

    def grid(self) -> Array:
        """(points, parts), evenly spaced in position, and the edges of each part's active range."""
        curves, lower, upper = self.surrogate.curves, self.polytope.lower, self.polytope.upper
        span = curves.domain.position(upper) - curves.domain.position(lower)
        even = curves.domain.moved(lower, np.linspace(0, 1, _GRID_POINTS)[:-1, None] * span)
        return self.polytope.clip(np.vstack([even, upper, curves.active.first]))

    def _on_this_side_of_edges(self, x: Array) -> Polytope:
        active = self.surrogate.curves.active
        inside = active.holds(x)
        lower = np.where(
            inside, active.first, np.where(x > active.last, np.minimum(x, active.idle_above), -np.inf)
        )
        upper = np.where(
            inside, active.last, np.where(x < active.first, np.maximum(x, active.idle_below), np.inf)
        )
        return self.polytope.within(lower, upper)

    def _newton_step(
        self, separated: Separated, polytope: Polytope, plan: Plan, local: tuple[Array, Array, Array]
    ) -> Plan:
        x, domain, (terms, slopes, bends) = plan.x, separated.curves.domain, local
        floor = 1e-6 * (plan.multipliers @ self.sizes) / x.size / domain.size(x) ** 2
        curvature = np.maximum(np.abs(plan.multipliers @ bends), floor)
        near = polytope.within(domain.moved(x, -_NEWTON_REACH), domain.moved(x, _NEWTON_REACH))
        room = self.limits - self.values(x)[1:] if self.limits.size else self.limits
        for _ in range(4):
            try:
                plan = self._quadratic_step(near, replace(plan, x=x, curvature=curvature), slopes, room)
            except EmptyPolytope:
                return replace(plan, x=x, curvature=curvature)
            # Where a curve bends more along the step than at its start, try again with that bend.
            move = plan.x - x
            beyond_tangent = plan.multipliers @ (separated.terms(plan.x[None])[:, 0] - terms - slopes * move)
            measurable = np.abs(move) > 1e-4 * domain.size(x)
            secant = 2 * beyond_tangent / np.where(measurable, move, np.inf) ** 2
            if (secant < 1.7 * curvature).all():
                break
            curvature = np.where(secant > curvature, np.minimum(secant, 1e3 * curvature), curvature)
        return plan

    def _quadratic_step(self, near: Polytope, plan: Plan, slopes: Array, room: Array) -> Plan:
        """The output limits are elastic, so that the least violation is found when they cannot be met."""
        x, count, rows = plan.x, room.size, len(near.limits)
        sizes = self.sizes[1:]
        elastic = Polytope.of(
            np.concatenate([near.lower, np.zeros(count)]),
            np.concatenate([near.upper, np.full(count, np.inf)]),
            np.block([[near.rows, np.zeros((rows, count))], [slopes[1:], -np.eye(count)]]),
            np.concatenate([near.limits, room + slopes[1:] @ x]),
        )
        target = np.concatenate([x - slopes[0] / plan.curvature, -sizes])
        weights = np.concatenate([plan.curvature, VIOLATION_PRICE * self.sizes[0] / sizes**2])
        found = nearest_point(elastic, target, weights)
        prices = np.maximum(found.multipliers, 0.0)
        reduced = slopes[0] + prices @ elastic.rows[:, : x.size]
        return Plan(found.x[: x.size], plan.values, prices[:rows], prices[rows:], plan.curvature, reduced)

    def _merit(self, plan: Plan, prices: Array) -> float:
        return float(plan.values[0] + prices @ np.maximum(plan.values[1:] - self.limits, 0.0))

    def _best_jump(self, plan: Plan) -> Plan | None:
        grid, parts = self.grid(), np.arange(plan.x.size)
        costs = self.lagrangian(self.surrogate.separate(plan.x, self.sums), plan, np.vstack([plan.x, grid]))
        best = costs[1:].argmin(axis=0)
        gains, targets = costs[0] - costs[1:][best, parts], grid[best, parts]
        worthwhile = max(self.negligible, 1e-7 * self.sizes[0] / parts.size)
        ranked = np.argsort(-gains, kind="stable")[: int((gains > worthwhile).sum())]
        counts = sorted({ranked.size // share for share in (1, 2, 4, 16)} - {0, 1}, reverse=True)
        for movers in [ranked[:count] for count in counts] + list(ranked[:3, None]):
            jumped = self._jump(plan, np.isin(parts, movers), targets)
            if jumped is not None:
                prices = 2 * np.maximum(plan.limit_prices, jumped.limit_prices)
                if self._merit(jumped, prices) < self._merit(plan, prices) - worthwhile:
                    return jumped
        return None

    def _jump(self, plan: Plan, movers: Mask, targets: Array) -> Plan | None:
        """The other parts make room, as far as they can without going idle."""
        x = np.where(movers, targets, plan.x)
        size = self.surrogate.curves.domain.size(x)
        weights = np.where(movers, 1e4, 1.0) / size
        for polytope in (self._on_this_side_of_edges(x), self.polytope):
            try:
                return self.descend(project(polytope, x, weights))
            except EmptyPolytope:
                continue
        return None


def derivatives(separated: Separated, x: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """Each sum's terms, slopes and second derivatives, as (sums, parts)."""
    curves = separated.curves
    size = curves.domain.size(x)
    # Differences of the model carry rounding error, so they are short only where there may be a corner.
    cornered = curves.regression.has_corners
    step = size * np.where(cornered, np.clip(0.3 * tolerance / size, 1e-4, 3e-3), 3e-3)
    active = curves.active.holds(x)[None]
    below, terms, above = separated.terms(np.stack([x - step, x, x + step]), active).transpose(1, 0, 2)
    return terms, (above - below) / (2 * step), (above - 2 * terms + below) / step**2
