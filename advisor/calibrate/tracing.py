"""Traces each tested well's curve in an external simulator, probing all the wells in each call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import PchipInterpolator

from advisor.calibrate.crowding import crowding, crowding_effect
from advisor.calibrate.rounding import significant
from advisor.calibrate.spline import spaced_rates
from advisor.field.curves import TableCurve
from advisor.field.limits import Stream
from advisor.field.value import Array
from advisor.field.well_model import Tuning
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings
from advisor.simulate.simulator import Case, SimulationFailed, Simulator

# Seven rates, the middle one first.
_PROBE_ORDER = (3, 2, 1, 0, 4, 5, 6)


@dataclass(frozen=True)
class Trace:
    """A simulator's own view of one well."""

    curve: TableCurve
    # (rates, gas or water per unit of oil)
    gas: tuple[Array, Array]
    water: tuple[Array, Array]
    tuning: Tuning | None = None
    # For the newest tests: the oil under the pressure, GOR and cut of the time, over that under today's.
    conditions: Array | None = None


@dataclass
class Tracing:
    traces: dict[str, Trace] = field(default_factory=dict)
    simulations: int = 0
    last_failure: str | None = None


def trace_of(rates: Array, oil: Array, gas: Array, water: Array) -> Trace | None:
    """From flows at rising rates. None when the well never flows."""
    flowing = oil > 0
    if not flowing.any():
        return None
    if len(rates) == 1:
        fine, smooth = np.array([rates[0], rates[0] + 1]), np.repeat(oil, 2)
    else:
        # Curves are nearly straight in the logarithm of the rate, so a few points are enough.
        fine, offset = (
            np.unique(np.array(significant(spaced_rates(rates[0], rates[-1], 21)))),
            0.01 * rates[-1],
        )
        smooth = PchipInterpolator(np.log(rates + offset), np.maximum(oil, 0))(np.log(fine + offset))
    return Trace(
        TableCurve(lift_gas=significant(fine), oil=significant(np.maximum(smooth, 0.0))),
        (rates[flowing], gas[flowing] / oil[flowing]),
        (rates[flowing], water[flowing] / oil[flowing]),
    )


def trace_wells(
    settings: Settings, tests: Mapping[str, Sequence[WellTest]], base: Simulator, routing: Mapping[str, str]
) -> Tracing:
    plan, tracing = _Plan(settings, tests), Tracing()
    # By well and rate: oil, gas, water and crowding.
    seen: list[dict[float, Array]] = [{} for _ in settings.wells]
    budget = min(settings.calibration.max_simulations, max(settings.optimizer.max_simulations // 3, 2))
    # A second round asks again for what failed calls left out, in other combinations.
    for _ in range(2):
        cases = plan.cases(seen, tracing.simulations, budget - tracing.simulations)
        results = base.simulate_batch([Case(rates, routing) for rates, _ in cases]) if cases else []
        tracing.simulations += len(cases)
        for (rates, probed), flows in zip(cases, results, strict=True):
            if isinstance(flows, SimulationFailed):
                tracing.last_failure = str(flows)
                continue
            crowded = crowding(rates, np.array(plan.usual), plan.manifolds)
            found = np.column_stack([flows.oil, flows.gas, flows.water, crowded])
            for index in probed:
                seen[index][rates[index]] = found[index]
        if not any(seen):
            break
    tables = {
        well.name: np.array([[rate, *own[rate]] for rate in sorted(own)]).T
        for well, own, wanted in zip(settings.wells, seen, plan.wanted, strict=True)
        if own and len(own) >= min(len(wanted), 2)
    }
    effect = crowding_effect([(table[0], table[1], table[4]) for table in tables.values()])
    for name, table in tables.items():
        if trace := trace_of(table[0], *(table[1:4] * np.exp(-effect * table[4]))):
            tracing.traces[name] = trace
    return tracing


class _Plan:
    """Packs the probes into cases that keep the wells' bounds and the fixed limits on lift gas."""

    def __init__(self, settings: Settings, tests: Mapping[str, Sequence[WellTest]]) -> None:
        wells = settings.wells
        limits = [
            (limit.source, [limit.wells is None or well.name in limit.wells for well in wells])
            for limit in settings.configured_limits()
            if limit.stream is Stream.LIFT_GAS and isinstance(limit.source, float | int)
        ]
        self._covers = np.array([covers for _, covers in limits], dtype=bool).reshape(-1, len(wells))
        supply = np.array([figure for figure, _ in limits], dtype=float) * (1 - 1e-12)
        self._floor = np.array([well.min_rate for well in wells], dtype=float)
        short = self._covers[self._covers @ self._floor > supply].any(axis=0)
        self._floor[short & np.array([well.can_stop_lift for well in wells])] = 0.0
        # Where even the minimum rates break a limit, no case can keep it.
        room = supply - self._covers @ self._floor
        self._room = np.where(room > 0, room, np.inf)
        self.manifolds = [well.manifold for well in wells]
        self.wanted: list[list[float]] = []
        self.usual: list[float] = []
        reach = 1 + settings.calibration.max_extrapolation_pct / 100
        for index, well in enumerate(wells):
            rates = [test.lift_gas for test in tests.get(well.name, ())]
            most = max(min(well.max_rate, self._floor[index] + self._spare(self._room, index)), well.min_rate)
            usual = float(np.median(rates)) if rates else (well.min_rate + well.max_rate) / 2
            self.usual.append(float(np.clip(usual, well.min_rate, most)))
            high = max(max(rates, default=0.0) * reach, well.min_rate + 0.05 * (most - well.min_rate))
            low, high = np.clip([min(rates, default=0.0) / reach, high], well.min_rate, most)
            probes = spaced_rates(low, high, len(_PROBE_ORDER))[list(_PROBE_ORDER)]
            self.wanted.append(list(dict.fromkeys(probes.tolist())) if rates else [])

    def _spare(self, room: Array, index: int) -> float:
        return float(room[self._covers[:, index]].min(initial=np.inf))

    def cases(
        self, seen: Sequence[Mapping[float, object]], turn: int, most: int
    ) -> list[tuple[Array, list[int]]]:
        """Each case's rates, and the wells that it probes."""
        pending = [
            [r for r in wanted if r not in found] for wanted, found in zip(self.wanted, seen, strict=True)
        ]
        cases: list[tuple[Array, list[int]]] = []
        while any(pending) and len(cases) < most:
            rates, probed = self._pack(pending, turn + len(cases))
            if not probed:
                break
            cases.append((rates, probed))
        return cases

    def _pack(self, pending: list[list[float]], turn: int) -> tuple[Array, list[int]]:
        rates, room, probed = self._floor.copy(), self._room.copy(), []
        excess = dict.fromkeys(self.manifolds, 0.0)
        for index in sorted(range(len(rates)), key=lambda i: (-len(pending[i]), (i + turn) % len(rates))):
            # One well goes up where another went down, which keeps back-pressure near its usual level.
            manifold = self.manifolds[index]
            choices = sorted(pending[index], reverse=excess[manifold] <= 0) if turn else pending[index]
            spare = self._spare(room, index) * (1 + 1e-13)
            rate = next((r for r in choices or [self.usual[index]] if r - rates[index] <= spare), None)
            if rate is not None:
                room[self._covers[:, index]] -= rate - rates[index]
                rates[index] = rate
            if rate is not None and choices:
                pending[index].remove(rate)
                probed.append(index)
            excess[manifold] += float(np.sqrt(rates[index]) - np.sqrt(self.usual[index]))
        return rates, probed
