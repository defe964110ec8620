"""The `network` simulator. The doubt in the engineer's figures gives the doubt in each well's curve.

Each figure is varied alone, by a step either way. For figures θ, in units of those steps, a curve of the
prior is

    z(q; θ) = z₀(q) + Σ |θⱼ| (zⱼ±(q) - z₀(q)),    z = log(oil + c)

which is a first-order cut-HDMR expansion (Rabitz and Aliş, J. Mathematical Chemistry 25, 1999). The
constant c keeps a dead well finite. The simulator is then tuned to the posterior mean of θ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from advisor.field.value import Array
from advisor.field.valves import Diagnosis
from advisor.field.well_model import Tuning
from advisor.model.corrected import corrected
from advisor.model.evidence import Evidence, WellEvidence, usual_rates
from advisor.model.field_model import FieldModel, Priors
from advisor.model.fit import Posterior
from advisor.model.from_tests import MOST_ROWS
from advisor.model.prior import Prior
from advisor.model.ratios import gor_and_cut
from advisor.model.rounding import rounded
from advisor.model.single_wells import SingleWells
from advisor.model.spline import spaced_rates
from advisor.model.traces import interpolated, trace_of
from advisor.settings.root import Settings
from advisor.simulate.build import open_simulator
from advisor.simulate.network.parameters import WellParameters, configured_parameters, with_parameters
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, SimulationFailed, Simulator
from advisor.simulate.valves.diagnose import with_injection_depths

# Each figure's step, as a logarithm. The two factors stand for the error of the flow correlation.
_STEPS = {
    "productivity_index": 0.6,
    "reservoir_pressure": 0.08,
    "valve_depth": 0.5,
    "friction_factor": 0.7,
    "hydrostatic_factor": 0.08,
}
# The factors act so evenly that a step down is the opposite of one up.
_BOTH_WAYS = 3
# In steps: the standard deviation of each figure that is about right, and the chance that it is plainly
# wrong.
_DEVIATIONS, _PLAINLY_WRONG = np.array([0.3, 0.4, 0.0, 0.5, 0.4]), np.array([0.3, 0.1, 0.3, 0.0, 0.0])
_CURVES, _TRACE_POINTS = 160, 13
# Of log oil: what no figure explains. A well whose tests are far from nearly every curve gets more.
_LEVEL_ERROR = 0.12
# The constant c, as a share of the well's best oil.
_DEAD_OIL = 0.1


def _draw_figures() -> Array:
    """(curves, figures). Each draw comes with its opposite, so that the configured figures are the mean."""
    random, shape = np.random.default_rng(0), (_CURVES // 2, len(_STEPS))
    wrong = random.choice([-1, 1], shape) * random.uniform(0.4, 1.1, shape)
    draws = np.where(
        random.random(shape) < _PLAINLY_WRONG, wrong, _DEVIATIONS * random.standard_normal(shape)
    )
    return np.vstack([draws, -draws])


_FIGURES = _draw_figures()


class NetworkModel(FieldModel):
    # The neighbours' rates change a well's back-pressure.
    curve_error = 0.05

    def __init__(self, settings: Settings, diagnoses: Sequence[Diagnosis] = ()) -> None:
        super().__init__(with_injection_depths(settings, diagnoses))
        self._base, self._as_tuned = open_simulator(self.settings), self.settings
        found = {one.well for one in diagnoses if one.injection_depth is not None}
        self._depth_in_doubt = np.array([well.name not in found for well in settings.wells])

    def calibrated_simulator(self) -> Simulator:
        parameters = configured_parameters(self.settings)
        for well, model in enumerate(self.calibration.models):
            for name, figure in (model.tuning.model_dump(exclude_none=True) if model.tuning else {}).items():
                getattr(parameters, name)[well] = figure
        if any(model.tuning for model in self.calibration.models):
            self._as_tuned, configured = with_parameters(self.settings, parameters), self._base
            self._base = open_simulator(self._as_tuned)
            configured.close()
        return corrected(self._base, self.calibration, self.curves)

    def warnings_at(self, case: Case) -> list[str]:
        return NetworkSimulator(self._as_tuned).table_warnings(case) if self.settings.lift_tables else []

    def close(self) -> None:
        self._base.close()

    def priors(self, wells: Sequence[WellEvidence], evidence: Evidence) -> Priors:
        units, priors = self.settings.field.units, Priors()
        gor, cut = np.array([gor_and_cut(units, *known.per_oil) for known in wells]).T
        self._wells, self._routing = wells, evidence.routing
        self._given = configured_parameters(self.settings)._replace(gor=gor, water_cut_pct=cut)
        self._single = single = SingleWells(self.settings, usual_rates(self.settings, wells))
        self._grid = np.array([spaced_rates(0.0, known.top_rate, _TRACE_POINTS) for known in wells])
        fitted = np.flatnonzero([bool(known.rates_seen) for known in wells])
        if not fitted.size:
            return priors
        steps = np.vstack([np.eye(len(_STEPS)), -np.eye(len(_STEPS))[:_BOTH_WAYS]])
        try:
            single.find_pressures(self._given, evidence.routing)
            conditions = single.conditions([known.flowing[-MOST_ROWS:] for known in wells], evidence)
        except SimulationFailed as failure:
            priors.last_failure = str(failure)
            return priors
        # The figures' effects are smoother than the curve, so every other rate will do for them.
        grid, varied = self._grid[fitted], [self._varied(step) for step in steps]
        as_given, oil = (
            single.flows(fitted, grid, [self._given])[0, 0],
            single.flows(fitted, grid[:, ::2], varied)[0],
        )
        for place, well in enumerate(map(int, fitted)):
            if prior := _prior(
                wells[well], self._grid[well], as_given[place], oil[:, place], conditions[well]
            ):
                priors.of_wells[wells[well].well.name] = prior
        return priors

    def tune(self, priors: Priors, posteriors: Mapping[str, Posterior]) -> None:
        """Every well that can flow gets a trace, tuned or not."""
        names, single = [known.well.name for known in self._wells], self._single
        figures = [posteriors[n].chances @ _FIGURES if n in posteriors else 0 * _FIGURES[0] for n in names]
        tuned = self._varied(np.array(figures).T)
        try:
            single.find_pressures(tuned, self._routing)
            flows = single.flows(np.arange(len(names)), self._grid, [tuned])[:, 0]
        except SimulationFailed as failure:
            priors.last_failure, flows = str(failure), np.zeros((3, *self._grid.shape))
        priors.simulations = single.simulations
        for well, name in enumerate(names):
            tuning = Tuning(**{key: rounded(column[well]) for key, column in tuned._asdict().items()})
            prior = priors.of_wells.pop(name, None)
            if trace := trace_of(self._grid[well], *flows[:, well], tuning=tuning):
                priors.curves[name] = trace.curve
            if trace and prior:
                priors.of_wells[name] = replace(prior, start=trace.curve, trace=trace)

    def _varied(self, steps: Array) -> WellParameters:
        """`steps` has a row for each figure: one number, or one a well."""
        factors = {
            name: np.exp(size * step) for (name, size), step in zip(_STEPS.items(), steps, strict=True)
        }
        factors["valve_depth"] = np.where(self._depth_in_doubt, factors["valve_depth"], 1.0)
        return self._given._replace(
            **{name: getattr(self._given, name) * factor for name, factor in factors.items()}
        )


def _prior(known: WellEvidence, rates: Array, oil: Array, varied: Array, conditions: Array) -> Prior | None:
    """`varied` has a row for each figure up, and then down."""
    solved, most = np.isfinite(oil), np.nanmax(np.append(varied, oil), initial=0.0)
    if solved.sum() < 2 or most <= 0:
        return None
    constant = _DEAD_OIL * most
    changes = np.nan_to_num(np.log((varied + constant) / (oil[::2] + constant)))
    rates, oil, changes = rates[solved], oil[solved], interpolated(rates[::2], changes)(rates[solved])
    up, down = changes[: len(_STEPS)], np.vstack([changes[len(_STEPS) :], -changes[_BOTH_WAYS : len(_STEPS)]])
    change = _FIGURES.clip(0) @ up - _FIGURES.clip(max=0) @ down
    # Two figures that each bring a dead well to life do not multiply.
    change = np.minimum(change, changes.max(axis=0).clip(0) * np.where(oil > 0, 2, 1))
    curves = ((oil + constant) * np.exp(change) - constant).clip(0)
    oil_at, chances = interpolated(rates, curves), np.full(_CURVES, 1 / _CURVES)
    start = trace_of(rates, chances @ curves, rates, rates)
    oil = oil_at(np.array([known.usual_rate, *(test.lift_gas for test in known.recent)]))
    if start is None or not oil[:, 0].any():
        return None
    misses = np.log([test.oil for test in known.recent] / np.maximum(oil[:, 1:], 1e-3 * most))
    beyond = np.quantile(np.abs(np.median(misses, axis=1)), 0.05) if known.recent else 0.0
    level_error = float(np.hypot(_LEVEL_ERROR, beyond))
    return Prior(
        oil_at,
        chances,
        known.usual_rate,
        known.top_rate,
        level_error,
        start.curve,
        "physics",
        conditions=conditions,
        unmodelled_bend=0.0,
    )
