"""Turns an optimum into setpoints that an operator can key in, without breaking a limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.advise.local import Optimum
from advisor.advise.situation import Situation
from advisor.field.value import Array

_HAIR = 1e-9


@dataclass(frozen=True)
class Rounding:
    """A well either keeps its setpoint, or moves at least `min_move` to a multiple of its resolution.

    Rounding up, or dropping a small cut, can break a limit. Single steps then repair it where they cost
    least and hand out what is left where it earns most, judged on a parabola round each well's optimum.
    """

    situation: Situation
    optimum: Optimum
    min_move: float

    def setpoints(self, ceilings: Array) -> Array | None:
        """None when no such setpoints were found under the ceilings."""
        best = self.optimum.trial.rates
        if not (self.situation.resolutions.any() or self.min_move):
            return best
        rates = self._repair(self._nearest(best), ceilings)
        return None if rates is None else self._fill(rates, ceilings)

    def _nearest(self, wanted: Array) -> Array:
        current, ranges = self.situation.current, self.optimum.ranges
        above, below = self._next(wanted, +1), self._next(wanted, -1)
        take_above = np.isnan(below) | (above - wanted < wanted - below)
        rates = np.where(take_above, above, below)
        # A range that holds no allowed setpoint is a hard limit, and outranks the resolution.
        rates = np.where(np.isnan(rates), wanted, rates)
        small = np.abs(wanted - current) < self.min_move - _HAIR
        return np.where(small & ranges.hold(current), current, rates)

    def _next(self, wanted: Array, sign: int) -> Array:
        """Each well's first allowed setpoint from `wanted` on in this direction; NaN where there is none."""
        current, ranges = self.situation.current, self.optimum.ranges
        may_stay = ranges.hold(current)
        # A well that is outside its range must move, however little.
        min_move = np.where(may_stay, self.min_move, 0.0)
        rates = self.situation.on_grid(wanted, sign)
        too_small = np.abs(rates - current) < min_move - _HAIR
        rates = np.where(too_small, self.situation.on_grid(current + sign * min_move, sign), rates)
        rates = np.where((rates >= ranges.lower) & (rates <= ranges.upper), rates, np.nan)
        stay_is_first = may_stay & (sign * (current - wanted) >= 0) & ~(sign * (rates - current) < 0)
        return np.where(stay_is_first, current, rates)

    def _step(self, rates: Array, sign: int, most: Array) -> Array:
        """Each well's next setpoint: one step of its resolution, or a longer step of at most `most`."""
        resolutions, situation = self.situation.resolutions, self.situation
        free_step = np.minimum(max(self.min_move / 4, situation.tolerance), most)
        length = np.where(resolutions > 0, np.maximum(resolutions, free_step) / 2, free_step)
        stepped = self._next(self.optimum.ranges.clip(rates + sign * length), sign)
        return np.where(sign * (stepped - rates) > 0, stepped, np.nan)

    @cached_property
    def _curvatures(self) -> Array:
        best, situation = self.optimum.trial.rates, self.situation
        spacing = 0.02 * best + situation.tolerance
        middle = np.maximum(best, spacing)
        low, mid, high = (
            situation.well_values(rates, self.optimum.effects(rates))
            for rates in (middle - spacing, middle, middle + spacing)
        )
        typical = np.abs(self.optimum.marginal_values) / middle
        curvatures: Array = np.fmax((2 * mid - low - high) / spacing**2, 0.1 * typical + _HAIR)
        return curvatures

    def _worth(self, rates: Array) -> Array:
        shift = rates - self.optimum.trial.rates
        return self.optimum.marginal_values * shift - 0.5 * self._curvatures * shift**2

    def _room(self, rates: Array, ceilings: Array) -> Array:
        situation, trial = self.situation, self.optimum.trial
        predicted = trial.used + self.optimum.limit_slopes @ (rates - trial.rates)
        return ceilings - np.where(situation.on_lift_gas, situation.members @ rates, predicted)

    def _repair(self, rates: Array, ceilings: Array) -> Array | None:
        for _ in range(50 * len(rates) + 200):
            room = self._room(rates, ceilings)
            worst = int(np.argmin(room / np.maximum(ceilings, _HAIR)))
            if room[worst] >= -1e-13 * ceilings[worst]:
                return rates
            slopes = self.optimum.limit_slopes[worst]
            needed = -room[worst] * (1 + _HAIR) / np.maximum(np.abs(slopes), _HAIR)
            stepped = np.where(slopes > 0, self._step(rates, -1, needed), self._step(rates, +1, needed))
            relief = np.minimum(slopes * (rates - stepped), -room[worst])
            usable = relief > 0
            if not usable.any():
                return None
            cost = (self._worth(rates) - self._worth(stepped)) / np.where(usable, relief, 1.0)
            well = int(np.argmin(np.where(usable, cost, np.inf)))
            rates[well] = stepped[well]
        return None

    def _fill(self, rates: Array, ceilings: Array) -> Array:
        slopes = self.optimum.limit_slopes
        # A well whose own move was too small to make is not moved just to use up gas.
        moving = rates != self.situation.current
        for _ in range(10 * len(rates)):
            room = np.maximum(self._room(rates, ceilings), 0.0)
            reach = np.where(slopes > 0, room[:, None] / np.maximum(slopes, _HAIR), np.inf).min(axis=0)
            stepped = self._step(rates, +1, reach * (1 - _HAIR))
            gains = self._worth(stepped) - self._worth(rates)
            usable = moving & (stepped - rates <= reach * (1 + 1e-12)) & (gains > 1e-6)
            if not usable.any():
                break
            well = int(np.argmax(np.where(usable, gains / (stepped - rates), -np.inf)))
            rates[well] = stepped[well]
        return rates
