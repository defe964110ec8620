"""The best allocation on piecewise-linear curves, by separable programming.

Each well's rate is a mix of points on its curve, with weights w >= 0 that sum to 1:

    maximise sum(w * value)   subject to   sum(w * load) <= ceiling, for each limit

On a concave curve that is a linear program. Any other curve is cut into concave pieces, and a binary picks
one piece a well (Williams, Model Building in Mathematical Programming, sections 7.3 and 9.3).
With one binding limit, the linear program is the equal-slope rule, and is solved as such.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from advisor.allocate.problem import Bounds
from advisor.field.value import Array, Indices, Mask

# Nodes, not seconds, so that the same inputs give the same answer on a busy machine.
_NODE_LIMIT = 2000
_TIME_LIMIT_S = 60.0
# As shares of a well's value: a sag too slight to be worth a binary, and one that is only rounding error.
_SLIGHT_SAG, _ROUNDING_SAG = 1e-6, 1e-9
# Beyond this many points, the simplex method's time grows much faster than the number of wells.
_SIMPLEX_POINTS = 5000


@dataclass(frozen=True)
class Mix:
    rates: Array
    totals: Array
    # What one more unit of each limit would earn, in the linear program.
    prices: Array
    # Each well's concave piece. A hair outside it, the well may give nothing.
    pieces: Bounds
    # False for the least violation of limits that cannot be met.
    fits: bool


class PiecewiseCurves:
    """Points in order of well and rate. The ends of two neighbouring pieces are two points."""

    def __init__(self, rates: Array, terms: Array, segments: Indices) -> None:
        """`rates` is (points, wells) and sorted; `terms` adds a first axis for the value and each load.

        Points of different `segments` are never mixed: a cliff or a forbidden range lies between them.
        """
        distinct = np.diff(rates, axis=0, prepend=-np.inf).T > 0
        well, rate, term, segment = (
            np.nonzero(distinct)[0],
            rates.T[distinct],
            terms.mT[:, distinct],
            segments.T,
        )
        joined = (np.diff(well) == 0) & (np.diff(segment[distinct]) == 0)
        gaps = np.where(joined, np.diff(rate), np.nan)
        bends, size = np.diff(np.diff(term[0]) / gaps), np.abs(terms[0]).max(axis=0)[well[1:-1]]
        sags = np.zeros(len(rate), dtype=bool)
        sags[1:-1] = (bends * np.maximum(gaps[:-1], gaps[1:]) > _SLIGHT_SAG * size) & (
            bends * np.minimum(gaps[:-1], gaps[1:]) > _ROUNDING_SAG * size
        )
        kept = np.repeat(np.arange(len(rate)), 1 + sags)
        is_copy = np.diff(kept, prepend=-1) == 0
        self._piece = np.cumsum(is_copy | np.append(True, ~joined)[kept]) - 1
        self._well, self._rates, self._segment = well[kept], rate[kept], segment[distinct][kept]
        self._firsts = np.flatnonzero(np.diff(self._well, prepend=-1))
        self._terms = term[:, kept]

    def solve(self, ceilings: Array, hard: Mask, gap: float | None) -> Mix:
        """To within `gap` of the best value. With None the curves are taken to be concave.

        Where the limits cannot all be met, the `hard` ones are, and the others are passed by the least.
        """
        found = self._by_one_price(ceilings) or self._by_linear_program(ceilings)
        weights, prices = found or (None, np.zeros(len(ceilings)))
        if gap is not None and weights is not None and self._mixes_pieces(weights):
            near = self._on_the_curves(weights, ceilings, gap)
            weights = self._by_branching(ceilings, gap) if near is None else near
        fits = weights is not None
        if weights is None:
            weights, prices = self._least_violation(ceilings, hard, gap is not None), 0 * prices
        heaviest = self._piece[self._best(weights)]
        ends = np.searchsorted(self._piece, [heaviest, heaviest + 1])
        pieces = Bounds(self._rates[ends[0]], self._rates[ends[1] - 1])
        rates = np.bincount(self._well, weights * self._rates).astype(float)
        return Mix(rates if gap is None else pieces.clip(rates), self._terms @ weights, prices, pieces, fits)

    def _best(self, scores: Array) -> Indices:
        """Each well's first point of the highest score."""
        is_best = scores == np.maximum.reduceat(scores, self._firsts)[self._well]
        return np.minimum.reduceat(np.where(is_best, np.arange(len(scores)), len(scores)), self._firsts)

    def _mixes_pieces(self, weights: Array) -> bool:
        return len(np.unique(self._piece[weights > 1e-9])) > len(self._firsts)

    def _on_the_curves(self, weights: Array, ceilings: Array, gap: float) -> Array | None:
        """The same rates from neighbouring points, if that keeps the limits and is within the gap."""
        rates = np.bincount(self._well, weights * self._rates)
        below = self._best(
            np.where(self._rates <= rates[self._well] * (1 + 1e-12), np.arange(len(weights)), -1.0)
        )
        above = np.minimum(below + 1, np.append(self._firsts[1:], len(weights)) - 1)
        shares = (
            (rates - self._rates[below]) / np.maximum(self._rates[above] - self._rates[below], 1e-300)
        ) * (above > below)
        shares = np.where(shares > 1e-9, shares, 0.0)
        near = np.bincount(below, 1 - shares, len(weights)) + np.bincount(above, shares, len(weights))
        loses, fits = (
            self._terms[0] @ (weights - near),
            self._terms[1:] @ near <= ceilings + 1e-9 * np.abs(ceilings),
        )
        is_joined = (self._segment[below] == self._segment[above]) | (shares == 0)
        return near.astype(float) if loses <= gap and fits.all() and is_joined.all() else None

    def _by_one_price(self, ceilings: Array) -> tuple[Array, Array] | None:
        """None unless the best allocation under one of the limits keeps all the others."""
        loads, slack = self._terms[1:], 1e-12 * np.abs(ceilings)
        unlimited = self._best(self._terms[0])
        broken = np.flatnonzero(loads[:, unlimited].sum(axis=1) > ceilings + slack)
        if not broken.size:
            return np.bincount(unlimited, minlength=len(self._rates)).astype(float), np.zeros(len(ceilings))
        for limit in broken:
            weights, price = self._equal_slopes(loads[limit], ceilings[limit], unlimited)
            if (loads @ weights <= ceilings + slack).all():
                return weights, price * np.eye(len(ceilings))[limit]
        return None

    def _equal_slopes(self, load: Array, ceiling: float, over: Indices) -> tuple[Array, float]:
        """Kelley's cutting planes on the one price, between allocations over and under the ceiling."""
        value, price = self._terms[0], 0.0
        least = np.minimum.reduceat(load, self._firsts)[self._well]
        under = self._best(np.where(load == least, value, -np.inf))
        while load[under].sum() <= ceiling:
            price = (value[over] - value[under]).sum() / (load[over] - load[under]).sum()
            profit = value - price * load
            best = self._best(profit)
            if (profit[best] - profit[under]).sum() <= 1e-15 * np.abs(value[best]).sum():
                break
            over, under = (best, under) if load[best].sum() > ceiling else (over, best)
        # The wells that differ are indifferent at this price, so they take what is left in turn.
        extra = load[over] - load[under]
        left = ceiling - load[under].sum() - (np.cumsum(extra) - extra)
        shares = np.clip(left / np.where(extra > 0, extra, np.inf), 0.0, 1.0)
        points = len(self._rates)
        weights = np.bincount(over, shares, points) + np.bincount(under, 1 - shares, points)
        return weights.astype(float), max(price, 0.0)

    @cached_property
    def _scaled(self) -> tuple[Array, Array, Array]:
        """The terms as (terms - origin) / unit, so that HiGHS's tolerances suit any units and spacing."""
        middles = (self._firsts + np.append(self._firsts[1:], len(self._rates))) // 2
        changes = self._terms - self._terms[:, middles[self._well]]
        units = np.array([np.quantile(size[size > 0], 0.25) if size.any() else 1.0 for size in abs(changes)])
        units = np.maximum(units, 1e-7 * np.abs(changes).max(axis=1))
        return changes / units[:, None], self._terms[1:, middles].sum(axis=1), units

    def _by_linear_program(self, ceilings: Array) -> tuple[Array, Array] | None:
        terms, origin, units = self._scaled
        result = optimize.linprog(
            -terms[0],
            sparse.csr_array(terms[1:]),
            (ceilings - origin) / units[1:],
            _membership(self._well),
            np.ones(len(self._firsts)),
            method="highs-ipm" if len(self._rates) > _SIMPLEX_POINTS else "highs-ds",
        )
        if result.x is None:
            return None
        return self._normalised(result.x), np.maximum(-result.ineqlin.marginals * units[0] / units[1:], 0.0)

    def _by_branching(self, ceilings: Array, gap: float) -> Array | None:
        terms, _, units = self._scaled
        return self._mixed_integer(ceilings, -terms[0], np.zeros((len(ceilings), 0)), True, gap / units[0])

    def _least_violation(self, ceilings: Array, hard: Mask, branch: bool) -> Array:
        """Each excess counts as a share of its limit, and a trace of the value breaks ties."""
        terms, _, units = self._scaled
        costs = np.where(hard, 1e4, 1.0) * units[1:] / np.maximum(np.abs(ceilings), units[1:])
        objective = np.append(-1e-3 * terms[0] / max(np.abs(terms[0]).max(), 1.0), costs / costs.min())
        weights = self._mixed_integer(ceilings, objective, -np.eye(len(ceilings)), branch, 1e-4)
        assert weights is not None, "with every limit elastic, any points will do"
        return weights

    def _mixed_integer(
        self, ceilings: Array, costs: Array, excesses: Array, branch: bool, gap: float
    ) -> Array | None:
        """The variables are the weights, then the excesses over the limits, then a binary for each piece."""
        terms, origin, units = self._scaled
        points, pieces, wells = len(self._rates), self._piece[-1] + 1, len(self._firsts)
        well_of_piece = self._well[np.searchsorted(self._piece, np.arange(pieces))]
        rows = sparse.block_array(
            [
                [sparse.csr_array(terms[1:]), sparse.csr_array(excesses), None],
                [_membership(self._piece), None, -sparse.eye_array(pieces)],
                [None, None, _membership(well_of_piece)],
            ]
        )
        exact = np.append(np.zeros(pieces), np.ones(wells))
        lowest, highest = np.full(len(ceilings), -np.inf), (ceilings - origin) / units[1:]
        has_choice = branch & (np.bincount(well_of_piece)[well_of_piece] > 1)
        # HiGHS's gap is relative, and the objective is at most this large.
        size = max(np.maximum.reduceat(np.abs(costs[:points]), self._firsts).sum(), 1.0)
        result = optimize.milp(
            np.append(costs, np.zeros(pieces)),
            constraints=optimize.LinearConstraint(rows, np.append(lowest, exact), np.append(highest, exact)),
            integrality=np.append(np.zeros(len(costs)), has_choice),
            options={"mip_rel_gap": gap / size, "node_limit": _NODE_LIMIT, "time_limit": _TIME_LIMIT_S},
        )
        if result.x is None:
            return None
        chosen = result.x[-pieces:] > (0.5 if branch else 0.0)
        return self._normalised(result.x[:points] * chosen[self._piece])

    def _normalised(self, weights: Array) -> Array:
        weights = np.maximum(weights, 0.0)
        return weights / np.bincount(self._well, weights)[self._well]


def _membership(groups: Indices) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
