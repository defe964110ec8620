"""Which wells to move when only a few may, and what the first few moves are worth.

At prices p on the limits, moving well i earns at most g_i(p). By Lagrangian duality, a set S of wells earns

    min over p of  p · spare + sum over S of g_i(p)

which is exact for concave curves under one limit (Fisher, Management Science 27, 1981). Sets are grown and
improved by swaps on that figure. Where a set must be the best, it is a shortlist for a mixed-integer program.
"""

from collections.abc import Iterator

import numpy as np

from advisor.allocate.problem import AllocationProblem
from advisor.allocate.separable import FirstGrid, best_mix
from advisor.allocate.solve import Optimum
from advisor.field.value import Array, Mask

# Multiples of the limits' shadow prices: a few wells on their own balance at another price.
_PRICE_FACTORS = np.append(0.0, np.geomspace(0.05, 20, 48))
_GRID_POINTS = 24
# The mixed-integer program chooses among this many wells more than it may move, to this share of the gain.
_SHORTLIST_MARGIN, _GAP_OF_GAIN = 24, 2e-3
_MOST_SHOWN = 15


class MoveChoice:
    def __init__(self, optimum: Optimum) -> None:
        self._optimum, self._problem, self._model = optimum, optimum.problem, optimum.model
        problem, present = optimum.problem, optimum.problem.present
        off = np.where(problem.can_stop, 0.0, problem.bounds.lower)
        spaced = self._model.scale.spaced(problem.reach, _GRID_POINTS)
        between = present + np.linspace(0, 1.5, 13)[:, None] * (optimum.rates - present)
        self._grid = np.sort(np.vstack([problem.reach.clip(np.vstack([spaced, between])), off]), axis=0)
        now = self._model.at(present)
        changes = self._model.terms(self._grid) - now[:, None]
        changes[0] -= problem.switching(self._grid)
        self._present_value = float(now[0].sum())
        prices = _PRICE_FACTORS[:, None] * self._prices(changes)
        # (prices, wells), and (prices,)
        self._gains = (changes[0] - np.tensordot(prices, changes[1:], axes=1)).max(axis=1)
        self._of_spare = prices @ (problem.ceilings - now[1:].sum(axis=1))
        self._must_move = ~(problem.bounds.contain(present) | problem.is_off(present))

    def _prices(self, changes: Array) -> Array:
        """A gas limit that the whole plan leaves slack may still bind when few wells give gas up."""
        prices = self._optimum.shadow_prices.copy()
        if not prices.any() and changes[1].any():
            prices[0] = np.abs(changes[0]).sum() / np.abs(changes[1]).sum()
        return prices

    def gains(self, moves: int, gain: float) -> tuple[float, ...]:
        """With 1, 2, 3 ... of the `moves` that earn this gain. Each is from an allocation that fits."""
        problem, found = self._problem, []
        for _, chosen in zip(range(min(moves - 1, _MOST_SHOWN)), self._growing_sets(), strict=False):
            mix = best_mix(problem, self._model, np.where(chosen, self._grid, problem.present))
            found.append(mix.totals[0] - self._present_value if mix.fits else 0.0)
        found += [gain] if moves <= _MOST_SHOWN + 1 else []
        return tuple(np.maximum.accumulate(np.clip(found, 0.0, gain)).round(2).tolist())

    def best(self, most: int) -> AllocationProblem:
        """The problem in which only the best `most` wells may move, or as few more as the limits need."""
        problem, wells = self._problem, len(self._must_move)
        sets = self._growing_sets()
        chosen, shortlist = next(sets), self._must_move.copy()
        while chosen.sum() < most or not self._can_fit(chosen):
            shortlist |= chosen
            if chosen.all():
                return problem
            chosen = next(sets)
        price = (self._of_spare + self._gains @ chosen).argmin()
        near = self._gains[np.clip(price + np.array([-3, 0, 3]), 0, len(self._gains) - 1)]
        ranks = np.argsort(np.argsort(-near, axis=1), axis=1).min(axis=0)
        shortlist[np.argsort(ranks, kind="stable")[: min(most + _SHORTLIST_MARGIN, wells)]] = True
        fixed = problem.fixing(~(shortlist | chosen), problem.present)
        grid = FirstGrid(fixed, self._model, _GRID_POINTS, counts_moves=True)
        gain = abs(self._model.at(self._optimum.rates)[0].sum() - self._present_value)
        gap = _GAP_OF_GAIN * gain / max(abs(self._present_value), gain, 1e-300)
        for count in sorted({most, max(chosen.sum() - 1, most), chosen.sum()}):
            if (mix := grid.solve(np.append(problem.ceilings, count + 1e-6), gap)).fits:
                chosen = np.abs(mix.rates - problem.present) > 1e-9 * self._model.scale.size(problem.present)
                break
        return problem.fixing(~chosen, problem.present)

    def _can_fit(self, chosen: Mask) -> bool:
        grid = np.where(chosen, self._grid, self._problem.present)
        return (
            not self._problem.exceeded_by_gas(grid[0]).any()
            and best_mix(self._problem, self._model, grid).fits
        )

    def _growing_sets(self) -> Iterator[Mask]:
        """Sets of one more well each, improved by the best swap until none pays."""
        chosen, gains = self._must_move.copy(), self._gains
        if chosen.any():
            yield chosen.copy()
        while not chosen.all():
            # With no gas to spare, no well earns anything alone: the one that would with a partner is first.
            alone = (self._of_spare + gains @ chosen)[:, None] + gains
            scores = alone.min(axis=0) + 1e-6 * gains[len(gains) // 2]
            chosen[np.where(chosen, -np.inf, scores).argmax()] = True
            while (swappable := np.flatnonzero(chosen & ~self._must_move)).size:
                total = self._of_spare + gains @ chosen
                swaps = (total[:, None, None] - gains[:, swappable, None] + gains[:, None]).min(axis=0)
                swaps[:, chosen] = -np.inf
                if swaps.max() <= total.min() + 1e-9 * abs(self._present_value):
                    break
                out, into = np.unravel_index(swaps.argmax(), swaps.shape)
                chosen[[swappable[out], into]] = False, True
            yield chosen.copy()
