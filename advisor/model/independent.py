"""The `curves` simulator: wells that do not affect each other, so their curves are the whole model."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from advisor.field.curves import TableCurve
from advisor.field.wells import Well
from advisor.model.calibration import fit_wells
from advisor.model.evidence import Evidence, WellEvidence
from advisor.model.field_model import FieldModel, Priors
from advisor.model.prior import PHYSICS_BESIDE_OWN, PHYSICS_BESIDE_TYPICAL, prior_of
from advisor.model.rounding import significant
from advisor.model.starting_curves import StartingCurves
from advisor.model.well_curves import SHARES, WellCurves
from advisor.simulate.simulator import Case, Flows, Simulator

# A shape that this many wells share, to this many decimals, is a typical one and none's own.
_SHARED_BY, _DECIMALS = 4, 2
# In a field with no curves, this many wells lend their fitted ones, if their rates span this factor and their
# oil rises by this many times a test's noise.
_LEAST_LENDERS, _LENDERS_SPAN, _LENDERS_RISE = 4, 1.8, 3.0


class IndependentModel(FieldModel):
    curve_error = 0.0

    def priors(self, wells: Sequence[WellEvidence], evidence: Evidence) -> Priors:
        priors = Priors(curves={well.name: well.curve for well in self.settings.wells if well.curve})
        lenders = [well for well in self.settings.wells if well.curve]
        typical = _with_a_typical_shape(lenders)
        for known in wells:
            well = known.well
            if known.flowing or (well.curve and known.steps):
                is_typical = well.name in typical if well.curve else len(typical) > len(lenders) / 2
                physics = PHYSICS_BESIDE_TYPICAL if is_typical else PHYSICS_BESIDE_OWN
                priors.of_wells[well.name] = prior_of(known, well.curve, physics, lenders)
        if not lenders and len(shaped := _with_fitted_curves(wells, priors)) >= _LEAST_LENDERS:
            for known in (known for known in wells if known.flowing):
                others = [well for well in shaped if well.name != known.well.name]
                priors.of_wells[known.well.name] = prior_of(known, None, PHYSICS_BESIDE_OWN, others)
        return priors

    def calibrated_simulator(self) -> Simulator:
        return CurveSimulator([well.name for well in self.settings.wells], self.curves)


def _with_fitted_curves(wells: Sequence[WellEvidence], priors: Priors) -> list[Well]:
    """The wells whose tests clearly show a rising curve, each with that curve to lend."""
    wide = [k for k in wells if k.flowing and max(k.rates_seen) > _LENDERS_SPAN * min(k.rates_seen)]
    fitted, lenders = fit_wells(wide, priors.of_wells) if len(wide) >= _LEAST_LENDERS else {}, list[Well]()
    for known in wide if fitted else ():
        rates, posterior = SHARES * known.top_rate, fitted[known.well.name][1]
        low, high = np.interp([min(known.rates_seen), max(known.rates_seen)], rates, posterior.oil)
        if high > low * (1 + _LENDERS_RISE * posterior.noise) and not posterior.changes:
            curve = TableCurve(lift_gas=significant(rates), oil=significant(posterior.oil))
            lenders.append(known.well.model_copy(update={"curve": curve}))
    return lenders


def _with_a_typical_shape(wells: Sequence[Well]) -> set[str]:
    if len(wells) < _SHARED_BY:
        return set()
    rates = SHARES[4::6, None] * np.median([well.max_rate for well in wells])
    oil = StartingCurves([well.curve for well in wells]).oil_at(rates, np.arange(len(wells))).clip(0)
    shapes = [tuple(shape) for shape in (oil / np.maximum(oil.max(axis=0), 1e-300)).round(_DECIMALS).T]
    counts = Counter(shapes)
    return {well.name for well, shape in zip(wells, shapes, strict=True) if counts[shape] >= _SHARED_BY}


class CurveSimulator(Simulator):
    def __init__(self, names: Sequence[str], curves: WellCurves) -> None:
        self._names, self._curves = names, curves

    def simulate(self, case: Case) -> Flows:
        is_open = np.array([name not in case.shut_in for name in self._names])
        return Flows(*self._curves.streams(np.asarray(case.lift_gas, dtype=float)).T[:3] * is_open)
