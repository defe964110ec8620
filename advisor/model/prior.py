"""What is believed of a well's curve before its evidence: an ensemble of curves, each with its chance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Literal

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.value import Array
from advisor.field.wells import Well
from advisor.model.evidence import WellEvidence
from advisor.model.physical_shapes import LEAST_FLOW, physical_curves
from advisor.model.rounding import significant
from advisor.model.spline import spaced_rates
from advisor.model.starting_curves import AnyCurve, StartingCurves
from advisor.model.traces import Trace

# Rates to (curves, rates) of oil, and the chance of each curve.
Ensemble = tuple[Callable[[Array], Array], Array]
# A given curve may need more or less gas than it says for the same lift: the logarithms of those factors.
_STRETCHES = np.linspace(-1.2, 1.2, 17)
_STRETCH_CHANCES = np.exp(-((_STRETCHES / 0.45) ** 2) / 2)
_STRETCH_CHANCES /= _STRETCH_CHANCES.sum()
# The chance that a well's own curve is right but for its level.
_AS_GIVEN = 0.3
# The physical family's share of a prior beside curves made for single wells, and beside a typical shape.
PHYSICS_BESIDE_OWN, PHYSICS_BESIDE_TYPICAL = 0.1, 0.6
_MOST_LENDERS, _MOST_PHYSICAL = 8, 100
# Of oil to lift gas: enough to carry a test to the usual rate.
_USUAL_ELASTICITY = 0.15
# Of log oil, about the level of the recent tests.
_LEVEL_ERROR = 0.3
# Empirical curves have this share among the physical ones: ln(1 + q / c), and 1 - exp(-q / c) with a tenth of
# natural flow, for these c over the usual rate.
_EMPIRICAL = 0.1
_LOG_SCALES, _EXPONENTIAL_SCALES = np.geomspace(1e-5, 0.3, 6)[:, None], np.geomspace(0.2, 3, 6)[:, None]


@dataclass(frozen=True)
class Prior:
    oil: Callable[[Array], Array]
    chances: Array
    usual_rate: float
    top_rate: float
    level_error: float
    # The curve that the stored model corrects.
    start: AnyCurve
    basis: Literal["physics", "configured"]
    trace: Trace | None = None
    # For each of the newest tests with oil: the oil under the routing and pressure of its time, over today's.
    conditions: Array | None = None
    # Shapes that are not the well's own physics may all be wrong beyond the rates seen: by this share of the
    # oil, times the square of the distance in log rate.
    unmodelled_bend: float = 0.35

    @cached_property
    def usual_oil(self) -> float:
        return float(self.chances @ self.oil(np.array([self.usual_rate])).clip(0)[:, 0])


def prior_of(
    known: WellEvidence, own: AnyCurve | None, physics: float, lenders: Sequence[Well] = ()
) -> Prior:
    """From the well's own curve, or else those of the lenders. `physics` is the physical family's share."""
    usual, parts = np.array([known.usual_rate]), []
    given = _stretched([own], np.ones(1)) if own else _borrowed(known, lenders)
    if given and (scale := _scale(known, given, has_vote=own is not None)):
        parts.append((1 - physics, (lambda rates: scale * given[0](rates), given[1])))
    basis: Literal["physics", "configured"] = "configured" if parts and physics < 0.5 else "physics"
    if parts and physics:
        parts.append((physics, _physical(known, float(_mean(parts[0][1], usual)[0]), physics)))
    elif not parts:
        offset = 0.02 * known.top_rate
        oils = [
            t.oil * ((known.usual_rate + offset) / (t.lift_gas + offset)) ** _USUAL_ELASTICITY
            for t in known.recent
        ]
        parts.append((1.0, _physical(known, median(oils or [1.0]), 1.0)))
    ensemble, rates = _mixed(parts), spaced_rates(0.0, known.top_rate, 25)
    start = own or TableCurve(lift_gas=significant(rates), oil=significant(_mean(ensemble, rates)))
    return Prior(*ensemble, known.usual_rate, known.top_rate, _LEVEL_ERROR, start, basis)


def _stretched(curves: Sequence[AnyCurve | None], factors: Array) -> Ensemble:
    """Each curve is read at the rate times its own factor."""
    starts, which = StartingCurves(curves), np.arange(len(curves))[:, None, None]
    stretches = np.exp(_STRETCHES)[:, None] * factors[:, None, None]
    chances = (1 - _AS_GIVEN) * _STRETCH_CHANCES + _AS_GIVEN * (_STRETCHES == 0)
    return (
        lambda rates: starts.oil_at(stretches * rates, which).reshape(-1, len(rates)),
        np.tile(chances / len(curves), len(curves)),
    )


def _borrowed(known: WellEvidence, lenders: Sequence[Well]) -> Ensemble | None:
    """Other wells' curves over this well's range, each scaled to 1 at its usual rate."""
    if not lenders:
        return None
    lenders = lenders[:: -(-len(lenders) // _MOST_LENDERS)]
    factors = np.array([well.max_rate / (known.well.max_rate or np.inf) for well in lenders])
    oil_at, chances = _stretched([well.curve for well in lenders], factors)
    usual, peak = (
        oil_at(np.array([known.usual_rate])),
        oil_at(spaced_rates(0.0, known.top_rate, 9)).max(axis=1),
    )
    flows = usual[:, 0] > np.maximum(LEAST_FLOW * peak, 0.0)
    if not flows.any():
        return None
    return lambda rates: oil_at(rates)[flows] / usual[flows], chances[flows] / chances[flows].sum()


def _physical(known: WellEvidence, oil: float, share: float) -> Ensemble:
    usual = max(known.usual_rate, 1e-3 * known.top_rate)

    def empirical(rates: Array) -> Array:
        shares = np.append(rates / usual, 1.0)
        shapes = np.vstack([np.log1p(shares / _LOG_SCALES), 1.1 - np.exp(-shares / _EXPONENTIAL_SCALES)])
        return np.asarray(oil * shapes[:, :-1] / shapes[:, -1:])

    count = len(_LOG_SCALES) + len(_EXPONENTIAL_SCALES)
    physical = physical_curves(known, oil, round(_MOST_PHYSICAL * share**0.5))
    return _mixed([(1 - _EMPIRICAL, physical), (_EMPIRICAL, (empirical, np.full(count, 1 / count)))])


def _mixed(parts: Sequence[tuple[float, Ensemble]]) -> Ensemble:
    chances = np.concatenate([share * own for share, (_, own) in parts])
    return lambda rates: np.vstack([oil_at(rates) for _, (oil_at, _) in parts]), chances / chances.sum()


def _mean(ensemble: Ensemble, rates: Array) -> Array:
    return np.asarray(ensemble[1] @ ensemble[0](rates).clip(0))


def _scale(known: WellEvidence, ensemble: Ensemble, has_vote: bool) -> float:
    """What takes the ensemble to the recent tests. 0 if it has no oil where the well flows."""
    oil = _mean(ensemble, np.array([known.usual_rate, *(test.lift_gas for test in known.recent)]))
    if oil[0] <= 0:
        return 0.0
    logs = [
        np.log(test.oil / own) for test, own in zip(known.recent, oil[1:], strict=True) if own > 0.1 * oil[0]
    ]
    # Too few tests cannot outvote a slipped decimal, so a well's own curve gets a vote.
    votes = logs + [0.0] * (has_vote and len(known.flowing) == 2)
    return float(np.exp(median(votes))) if votes else float(not known.flowing)
