"""A posterior curve in the form that is stored: the least-squares weights of well_curves.py."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.field.value import Array
from advisor.model import spline
from advisor.model.evidence import WellEvidence
from advisor.model.fit import Posterior
from advisor.model.prior import Prior
from advisor.model.rounding import rounded
from advisor.model.shape import physical_weights
from advisor.model.starting_curves import continued_oil, no_oil_below
from advisor.model.well_curves import SHARES, square_root

# The spline is fitted where the starting curve gives this share of its best, if that is a simulator's.
_FLOWING = 0.3
# Returns diminish wherever the chance that the well is dead is less than this.
_ALIVE = 0.03
# Weights that settle what the curve leaves open: on the starting curve's scale, and on the spline's bends.
_PULL_TO_SCALE, _SMOOTHING = 1e-3, 1e-3


@dataclass(frozen=True)
class CurveProjection:
    known: WellEvidence
    prior: Prior
    posterior: Posterior

    def weights(self) -> tuple[Array, Array]:
        """With a square root of their covariance."""
        posterior, rates = self.posterior, SHARES * self.known.top_rate
        design = spline.design(continued_oil(self.prior.start, rates), SHARES)
        start, size = design[:, 0], max(posterior.oil.max(), 1e-300)
        used = (rates >= self.no_oil_below) & (posterior.oil > 0)
        if self.prior.trace:
            used &= start >= min(_FLOWING * start.max(), np.interp(self.known.usual_rate, rates, start))
        bends = _SMOOTHING * np.diff(np.eye(spline.SIZE), 2, axis=0)
        to_spline = np.linalg.pinv(np.vstack([design[:, 1:] * used[:, None], bends]))[:, : len(rates)] * used
        # A simulator alone knows how wells affect each other, and this weight scales those effects too.
        scale = self.scale
        if not self.prior.trace:
            # What the spline cannot follow, such as corners, is kept as far as the posterior has it.
            rough_start, rough = (
                (oil - design[:, 1:] @ to_spline @ oil) * used for oil in (scale * start, posterior.oil)
            )
            pull = (_PULL_TO_SCALE * size) ** 2
            scale *= max(float((rough_start @ rough + pull) / (rough_start @ rough_start + pull)), 0.0)
        weights = np.append(scale, to_spline @ (posterior.oil - scale * start))
        factor = np.zeros((1 + spline.SIZE,) * 2)
        factor[1:, 1:] = square_root(to_spline @ posterior.covariance @ to_spline.T)
        # A bad test at the end of the tested rates can pass for a bend that no well has.
        alive = (
            used
            & (posterior.chance_of_death < _ALIVE)
            & (rates >= min(self.known.well.min_rate, *self.known.rates_seen))
        )
        if alive.sum() > 3:
            weights = physical_weights(weights, factor, design[alive], rates[alive], scale)
        return weights, factor

    @cached_property
    def scale(self) -> float:
        """The well's oil over its starting curve's, at the rates seen."""
        rates = np.array(self.known.rates_seen)
        start = continued_oil(self.prior.start, rates).clip(0).sum()
        oil = np.interp(rates, SHARES * self.known.top_rate, self.posterior.oil).sum()
        return float(oil / start) if start > 0 else 1.0

    @cached_property
    def no_oil_below(self) -> float:
        """Where the tests, or else the starting curve, say that the well does not flow."""
        known, start, lowest = self.known, self.prior.start, min(self.known.rates_seen)
        if known.dry_rates:
            return rounded(max(known.dry_rates) + 0.01 * (lowest - max(known.dry_rates)))
        if self.prior.trace:
            return 0.0
        rates = SHARES * known.top_rate
        kick_off = max(rates[max(int(np.argmax(self.posterior.oil > 0)) - 1, 0)], no_oil_below(start))
        # Nothing says that a well with no curve flows without lift gas.
        return rounded(min(kick_off if start is known.well.curve else known.well.min_rate / 2, 0.7 * lowest))
