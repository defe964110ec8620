"""Whose lift gas a gauge answers: its own well's, or another's.

At step k of any well j, let d be the gauge's mean over some hours after the step less its mean before, signed
so that a gain in flow is positive, and g the same for the logarithm of j's gas. The matched filter

    slope = sum(w g d) / sum(w g^2),    z = slope sqrt(sum(w g^2)),    w = 1 / var(d)

says how clearly the gauge answers j. var(d) is d's scatter over the whole record, plus what the manifold's
pressure may have done. Only a gain counts against a gauge: a neighbour's gas rightly holds a well back.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from advisor.field.value import Array, Indices
from advisor.gauges.gas_changes import GasHistory
from advisor.gauges.record import HOUR
from advisor.gauges.series import known_rows

_SETTLING = 4 * HOUR
_WINDOW = 8 * HOUR
# Steps may fill half of a record, so its scatter is taken from its quietest third.
_QUIET_SHARE = 1 / 3
_SD_PER_QUANTILE = 1 / NormalDist().inv_cdf(0.5 + _QUIET_SHARE / 2)
# In log lift gas. A larger step is a trip or a shut-in.
_SIZES = (0.02, 0.7)
# A field has a pair for each two wells, so the bar is high, and is met without the clearest step.
_ANSWERING_Z = 5.0
_FEWEST_CLEAR_STEPS = 3
_CLEAR_Z = 2.0
# The share of d's sum of squares that the other well's steps must explain.
_LEAST_EXPLAINED = 0.6


@dataclass(frozen=True)
class Slope:
    """Per unit of log lift gas. A gain in flow is positive."""

    value: float = 0.0
    error: float = np.inf

    @property
    def z(self) -> float:
        return abs(self.value) / self.error


@dataclass(frozen=True)
class Answers:
    own: Slope = Slope()
    # The other well whose steps the gauge shows most clearly, if it shows any.
    other_well: str | None = None
    other: Slope = Slope()


def _across(values: Array, starts: Indices, ends: Indices) -> Array:
    """The mean after each step less that before it; NaN where either has no rows."""
    sums, counts = (np.append(0.0, np.cumsum(one)) for one in (np.nan_to_num(values), np.isfinite(values)))

    def mean(first: Indices) -> Array:
        low, high = np.clip([first, first + _WINDOW], 0, len(values))
        count = counts[high] - counts[low]
        return np.asarray((sums[high] - sums[low]) / np.where(count > 0, count, np.nan))

    return mean(ends + _SETTLING) - mean(starts - _WINDOW)


class FieldSteps:
    """The steps of all wells, side by side."""

    def __init__(self, gas: Mapping[str, GasHistory]) -> None:
        self._wells = list(gas)
        parts = [np.zeros((4, 0))]
        for place, history in enumerate(gas.values()):
            spans = [(one.start, one.end) for one in history.changes if not one.left_out]
            starts, ends = np.array(spans, np.intp).reshape(-1, 2).T
            sizes = _across(np.log(np.where(history.rates > 0, history.rates, np.nan)), starts, ends)
            usable = (np.abs(sizes) >= _SIZES[0]) & (np.abs(sizes) <= _SIZES[1])
            parts.append(np.array([np.full(len(sizes), place), starts, ends, sizes])[:, usable])
        steps = np.hstack(parts)
        self._owners, self._starts, self._ends = steps[:3].astype(np.intp)
        self._sizes = steps[3]

    def answers(self, well: str, flow: Array, back_pressure_sd: Array, least_noise: float) -> Answers:
        """`flow` is the gauge's rows, signed. `back_pressure_sd` is what the neighbours' gas may take off."""
        rows = np.arange(len(flow))
        usual = _across(flow, rows - HOUR, rows)
        usual = usual[known_rows(usual)]
        if len(usual) < 4 * _WINDOW:
            return Answers()
        drift = np.median(usual)
        scatter = max(float(np.quantile(np.abs(usual - drift), _QUIET_SHARE)) * _SD_PER_QUANTILE, least_noise)
        # Back-pressure passes for lift only where the manifold's gas went the other way.
        against = -np.sign(self._sizes) * _across(back_pressure_sd, self._starts, self._ends)
        errors = np.hypot(scatter, np.maximum(against, 0.0))
        d = (_across(flow, self._starts, self._ends) - drift) / errors
        seen = np.isfinite(d)
        owners, d, g = self._owners[seen], d[seen], (self._sizes / errors)[seen]
        products, squares = (np.bincount(owners, one, len(self._wells)) for one in (g * d, g * g))
        scores = products / np.sqrt(np.maximum(squares, 1e-300))

        def slope(place: int) -> Slope:
            return (
                Slope(products[place] / squares[place], squares[place] ** -0.5) if squares[place] else Slope()
            )

        own = self._wells.index(well)
        for place in np.argsort(-scores)[: np.count_nonzero(scores > _ANSWERING_Z)]:
            if place != own and _is_steady_answer(g[owners == place], d[owners == place]):
                return Answers(slope(own), self._wells[place], slope(place))
        return Answers(slope(own))


def _is_steady_answer(g: Array, d: Array) -> bool:
    """Whether the gauge answers the steps as a whole, and did not merely jump at one or two of them."""
    if np.count_nonzero(np.sign(g) * d > _CLEAR_Z) < _FEWEST_CLEAR_STEPS:
        return False
    rest = np.argsort(g * d)[:-1]
    score = g[rest] @ d[rest] / np.linalg.norm(g[rest])
    return bool(score > _ANSWERING_Z and score**2 > _LEAST_EXPLAINED * (d[rest] @ d[rest]))
