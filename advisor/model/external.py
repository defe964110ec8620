"""A user's own simulator. Its curves are traced as the solver learns them: all the wells in each call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.probes import ProbePlanner, nearest_allowed
from advisor.allocate.problem import LIFT_GAS, OIL, AllocationProblem, Bounds, LogScale
from advisor.allocate.simulations import SimulationLog
from advisor.allocate.surrogate import FittedSurrogate
from advisor.field.limits import Stream
from advisor.field.value import Array
from advisor.field.valves import Diagnosis
from advisor.model.corrected import corrected
from advisor.model.evidence import Evidence, WellEvidence, usual_rates
from advisor.model.field_model import FieldModel, Priors
from advisor.model.prior import prior_of
from advisor.model.spline import spaced_rates
from advisor.model.starting_curves import continued_oil
from advisor.model.traces import trace_of
from advisor.settings.root import Settings
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Simulator

# Simulations that trace the curves, and how far in log rate they go beyond the rates seen.
_PROBES, _MARGIN = 8, 0.5
_TRACE_POINTS = 17


class ExternalModel(FieldModel):
    # A trace is true only near the rates that were probed.
    curve_error = 0.3

    def __init__(
        self, settings: Settings, diagnoses: Sequence[Diagnosis] = (), simulator: Simulator | None = None
    ) -> None:
        super().__init__(settings)
        self._base, self._owns_base = simulator or open_simulator(settings), simulator is None

    def calibrated_simulator(self) -> Simulator:
        return corrected(self._base, self.calibration, self.curves)

    def close(self) -> None:
        if self._owns_base:
            self._base.close()

    def priors(self, wells: Sequence[WellEvidence], evidence: Evidence) -> Priors:
        settings, priors = self.settings, Priors()
        if not any(known.rates_seen for known in wells):
            return priors
        budget = min(settings.calibration.max_simulations, max(settings.optimizer.max_simulations // 3, 2))
        log = SimulationLog(self._base, budget, routing=evidence.routing)
        problem = _within_fixed_limits(settings, usual_rates(settings, wells))
        scale = LogScale.of(problem)
        _probe(problem, scale, wells, log)
        if len(probes := list(log.done)) >= 2:
            manifolds = [evidence.routing.get(well.name, well.manifold) for well in settings.wells]
            surrogate = FittedSurrogate(KnownCurves.none(len(wells)), scale, probes, 0, manifolds)
            grid = np.array([spaced_rates(0.0, known.top_rate, _TRACE_POINTS) for known in wells]).T
            streams, oil_under = surrogate.each_alone(grid), _oil_under_past_routings(wells, evidence, log)
            for index, known in enumerate(wells):
                trace = trace_of(grid[:, index], *streams[:, index, :LIFT_GAS].T)
                if (
                    trace
                    and known.rates_seen
                    and continued_oil(trace.curve, np.array(known.rates_seen)).max() > 0
                ):
                    conditions = np.array([oil_under(test.time)[index] for test in known.flowing])
                    prior = prior_of(known, trace.curve, physics=0.0)
                    priors.of_wells[known.well.name] = replace(prior, trace=trace, conditions=conditions)
        priors.simulations, priors.last_failure = log.count, next(reversed(log.failures), None)
        return priors


def _within_fixed_limits(settings: Settings, usual: Array) -> AllocationProblem:
    wells = settings.wells
    limits = [
        limit.at(limit.source)
        for limit in settings.configured_limits()
        if limit.stream is Stream.LIFT_GAS and isinstance(limit.source, float | int)
    ]
    covers = np.array(
        [[False] * len(wells), *([limit.covers(well.name) for well in wells] for limit in limits)]
    )
    bounds = Bounds(*np.array([(well.min_rate, well.max_rate) for well in wells]).T)
    can_stop = np.array([well.can_stop_lift for well in wells])
    # Where even the minimum rates break a limit, no probe can keep it.
    ceilings = np.maximum(
        [limit.limit * (1 - 1e-9) for limit in limits], covers[1:] @ (bounds.lower * ~can_stop)
    )
    weights = covers[:, :, None] * np.eye(4)[LIFT_GAS]
    return AllocationProblem(
        weights, ceilings, bounds, can_stop, 0 * usual, usual, 1e-6 * (usual.max() or 1.0)
    )


def _probe(
    problem: AllocationProblem, scale: LogScale, wells: Sequence[WellEvidence], log: SimulationLog
) -> None:
    """The first that succeeds is near the usual rates."""
    planner, usual = ProbePlanner(problem, scale), problem.present
    ends = np.array(
        [
            (min(k.rates_seen or [rate]), max(k.rates_seen or [rate]))
            for k, rate in zip(wells, usual, strict=True)
        ]
    )
    distances = _MARGIN + np.abs(scale.position(ends.T) - scale.position(usual)).max(axis=0)
    centre = nearest_allowed(problem, usual, 1 / scale.size(usual))
    while not log.done and log.left and len(log.failures) < _PROBES // 2:
        nudged = planner.spread(problem, centre, 0.02 * log.count, centre[None], usual < 0)
        log.run([(nudged if log.count else centre, log.routing)])
    while log.done and (count := min(_PROBES - len(log.done), log.left, log.simulator.batch_size)) > 0:
        seen = [simulation.rates for simulation in log.done]
        probes = planner.opening(problem, centre, log.done, count)
        while len(probes) < count:
            probes.append(planner.spread(problem, centre, distances, np.array(seen + probes), usual < 0))
        log.run([(rates, log.routing) for rates in probes])


def _oil_under_past_routings(
    wells: Sequence[WellEvidence], evidence: Evidence, log: SimulationLog
) -> Callable[[datetime], Array]:
    """For any time, each well's oil under the routing then over that under today's."""
    today, ratios = log.done[0], {}
    routings = [evidence.routing_at(test.time) for known in wells for test in known.flowing]
    for routing in {frozenset(one.items()): one for one in routings}.values():
        if routing != evidence.routing and log.left and (then := log.run([(today.rates, routing)])[0]):
            oil = today.streams[:, OIL], then.streams[:, OIL]
            ratios[frozenset(routing.items())] = np.where(
                np.minimum(*oil) > 0, oil[1] / np.maximum(oil[0], 1e-300), 1.0
            )
    return lambda time: ratios.get(frozenset(evidence.routing_at(time).items()), np.ones(len(wells)))
