"""Tunes the network simulator's wells to their tests, and traces their curves.

GOR and water cut are read from the tests. Productivity and friction are fitted by a few robust
Gauss-Newton steps that lean on the configured figures. What they cannot match is left to the correction.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from advisor.calibrate.curve_set import continued_oil
from advisor.calibrate.ratios import gor_and_cut, per_oil, recent_ratio
from advisor.calibrate.rounding import rounded
from advisor.calibrate.series import MAX_POINTS, YEAR_S
from advisor.calibrate.spline import spaced_rates
from advisor.calibrate.tracing import Tracing, trace_of
from advisor.field.value import Array
from advisor.field.well_model import Calibration, Tuning
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings
from advisor.simulate.network.parameters import WellParameters, configured_parameters, with_parameters
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, SimulationFailed

# Of the logarithms of productivity and friction.
_PRIOR_ERRORS = np.array([0.7, 0.35])
_TEST_ERROR, _YEARLY_DRIFT = 0.025, 0.2
_TESTS_TO_TUNE, _TRACE_POINTS, _NUDGE = 8, 15, 0.02


def tuned_settings(settings: Settings, calibration: Calibration) -> Settings:
    parameters = np.array(configured_parameters(settings))
    for index, model in enumerate(calibration.models):
        if tuning := model.tuning:
            for name, figure in tuning:
                parameters[WellParameters._fields.index(name), index] = figure
    return with_parameters(settings, WellParameters(*parameters))


def tune_network(
    settings: Settings, tests: Mapping[str, Sequence[WellTest]], routing: Mapping[str, str]
) -> Tracing:
    """Every well that can flow gets a trace; those with tests are tuned first."""
    tuner = _Tuner(settings, tests, routing)
    try:
        for _ in range(2 if tests else 0):
            tuner.find_pressures()
            tuner.step()
            tuner.step()
        tuner.find_pressures()
    except SimulationFailed as failure:
        tuner.tracing.last_failure = str(failure)
    else:
        tuner.trace()
    return tuner.tracing


class _Tuner:
    def __init__(
        self, settings: Settings, tests: Mapping[str, Sequence[WellTest]], routing: Mapping[str, str]
    ) -> None:
        self._settings, self._routing, self.tracing = settings, routing, Tracing()
        self._network = NetworkSimulator(settings)
        self._tests = [tests.get(well.name, ())[-MAX_POINTS:] for well in settings.wells]
        self._manifolds = [routing.get(well.name, str(well.manifold)) for well in settings.wells]
        self._usual = self._usual_rates()
        self._logs = np.zeros((len(settings.wells), 2))
        self._pressure, self._pressure_slope = np.zeros((2, len(settings.wells)))
        gor, cut = np.array([self._ratios(index) for index in range(len(settings.wells))]).T
        self._given = self._network.parameters._replace(gor=gor, water_cut_pct=cut)

    def _usual_rates(self) -> Array:
        """Where the wells have been running; an untested one is taken to get an equal share of the gas."""
        wells, supply = self._settings.wells, self._settings.limits.lift_gas
        share = supply / len(wells) if isinstance(supply, float | int) else np.inf
        rates = [
            np.median([t.lift_gas for t in own[-3:]]) if own else max(min(share, w.max_rate / 2), w.min_rate)
            for w, own in zip(wells, self._tests, strict=True)
        ]
        return np.array(rates)

    def _ratios(self, index: int) -> tuple[float, float]:
        well, units = self._settings.wells[index], self._settings.field.units
        if not self._tests[index]:
            return well.gor or 0.0, well.water_cut_pct or 0.0
        gas, water = (recent_ratio(self._tests[index], stream) for stream in ("gas", "water"))
        given = per_oil(units, well.gor, well.water_cut_pct)
        return gor_and_cut(units, gas[0] if gas else given[0], water[0] if water else given[1])

    def _parameters(self) -> WellParameters:
        productivity, friction = np.exp(self._logs).T
        return self._given._replace(
            productivity_index=self._given.productivity_index * productivity,
            friction_factor=np.clip(self._given.friction_factor * friction, 0.01, 100),
        )

    def find_pressures(self) -> None:
        """Each manifold's pressure at the usual rates, and how it rises with the lift gas that it carries."""
        extra = 0.05 * np.array([well.max_rate for well in self._settings.wells])
        # An untested field only needs curves to draw.
        rates = [self._usual, self._usual + extra] if any(self._tests) else [self._usual]
        network = NetworkSimulator(with_parameters(self._settings, self._parameters()))
        self.tracing.simulations += len(rates)
        pressures = []
        for flows in network.simulate_batch([Case(case, self._routing) for case in rates]):
            if isinstance(flows, SimulationFailed):
                raise flows
            pressures.append(np.array([flows.manifold_pressures[name] for name in self._manifolds]))
        groups = np.unique(self._manifolds, return_inverse=True)[1]
        added = np.maximum(np.bincount(groups, extra)[groups], 1e-9)
        self._pressure, self._pressure_slope = (
            pressures[0],
            np.maximum(pressures[-1] - pressures[0], 0) / added,
        )

    def _pressure_at(self, wells: Sequence[int], rates: Array) -> Array:
        rise = self._pressure_slope[wells] * (rates - self._usual[wells])
        return np.asarray(np.maximum(self._pressure[wells] + rise, 0.7 * self._pressure[wells]))

    def _oil_in_tests(self, rows: Sequence[tuple[int, WellTest]], nudges: Array) -> Array:
        """(nudges, rows) of oil, under the pressure, GOR and water cut of each test."""
        wells, rates = [index for index, _ in rows], np.array([test.lift_gas for _, test in rows])
        measured = np.array([test.manifold_pressure or 0.0 for _, test in rows])
        pressures = np.where(measured > 0, measured, self._pressure_at(wells, rates))
        today, units = self._parameters().take(np.array(wells)), self._settings.field.units
        then = []
        for (_, test), gor, cut in zip(rows, today.gor, today.water_cut_pct, strict=True):
            ratios = zip((test.gas, test.water), per_oil(units, gor, cut), strict=True)
            then.append(gor_and_cut(units, *(_ratio_then(rate, test.oil, usual) for rate, usual in ratios)))
        gor_then, cut_then = np.tile(np.array(then).T, len(nudges))
        productivity, friction = np.exp(nudges).T
        parameters = today.take(np.tile(np.arange(len(rows)), len(nudges)))._replace(
            productivity_index=np.outer(productivity, today.productivity_index).ravel(),
            water_cut_pct=cut_then,
            gor=gor_then,
            friction_factor=np.outer(friction, today.friction_factor).ravel(),
        )
        indices, rates, pressures = (np.tile(column, len(nudges)) for column in (wells, rates, pressures))
        flows = self._network.solve_wells(indices, rates, pressures, parameters, self._routing)
        return np.nan_to_num(flows.oil).reshape(len(nudges), -1)

    def step(self) -> None:
        rows = [(index, test) for index, own in enumerate(self._tests) for test in own[-_TESTS_TO_TUNE:]]
        oil = self._oil_in_tests(rows, np.vstack([np.zeros(2), _NUDGE * np.eye(2)]))
        wells, measured = np.array([index for index, _ in rows]), np.array([test.oil for _, test in rows])
        years = np.array([(self._tests[i][-1].time - test.time).total_seconds() / YEAR_S for i, test in rows])
        usable = (oil > 0).all(axis=0) & (measured > 0)
        logs = np.log(np.where(usable, oil, 1.0))
        misses, slopes = np.log(np.where(usable, measured, 1.0)) - logs[0], (logs[1:] - logs[0]).T / _NUDGE
        errors = np.hypot(_TEST_ERROR, _YEARLY_DRIFT * years)
        for index in np.unique(wells[usable]):
            own = usable & (wells == index)
            self._logs[index] += _robust_step(slopes[own], misses[own], errors[own], self._logs[index])

    def trace(self) -> None:
        wells, tuned = self._settings.wells, self._parameters()
        grids = np.array([spaced_rates(0.0, max(well.max_rate, 1e-3), _TRACE_POINTS) for well in wells])
        indices = np.repeat(np.arange(len(wells)), _TRACE_POINTS)
        pressures = self._pressure_at(indices.tolist(), grids.ravel())
        flows = self._network.solve_wells(
            indices, grids.ravel(), pressures, tuned.take(indices), self._routing
        )
        streams = np.array([flows.oil, flows.gas, flows.water]).reshape(3, *grids.shape)
        rows = [(index, test) for index, own in enumerate(self._tests) for test in own]
        in_tests = self._oil_in_tests(rows, np.zeros((1, 2)))[0] if rows else np.zeros(0)
        ends = np.cumsum([len(own) for own in self._tests])
        for index, (well, own) in enumerate(zip(wells, self._tests, strict=True)):
            solved = np.isfinite(streams[0, index])
            trace = trace_of(grids[index, solved], *streams[:, index, solved])
            if trace and own:
                today = continued_oil(trace.curve, np.array([test.lift_gas for test in own]))
                then = in_tests[ends[index] - len(own) : ends[index]]
                conditions = np.where((today > 0) & (then > 0), then / np.maximum(today, 1e-300), 1.0)
                tuning = Tuning(**{key: rounded(getattr(tuned, key)[index]) for key in Tuning.model_fields})
                trace = replace(trace, tuning=tuning, conditions=np.clip(conditions, 0.1, 10))
            if trace:
                self.tracing.traces[well.name] = trace


def _ratio_then(rate: float | None, oil: float, today: float) -> float:
    """A test's own ratio to oil, unless noise explains its difference from today's."""
    if rate is None or oil <= 0 or abs(rate / oil - today) <= 0.2 * today:
        return today
    return max(rate / oil, 0.0)


def _robust_step(slopes: Array, misses: Array, errors: Array, logs: Array) -> Array:
    """One well's step, with Cauchy weights on the tests."""
    left = misses - np.median(misses)
    for _ in range(3):
        weights = 1 / (errors**2 + left**2 / 4)
        normal = slopes.T * weights @ slopes + np.diag(_PRIOR_ERRORS**-2)
        step = np.linalg.solve(normal, slopes.T @ (weights * misses) - logs / _PRIOR_ERRORS**2)
        left = misses - slopes @ step
    return np.asarray(np.clip(logs + step / max(np.abs(step).max(), 1.0), -3.0, 3.0) - logs)
