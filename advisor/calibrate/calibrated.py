"""The simulator that a calibration describes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.calibrate import spline
from advisor.calibrate.curve_set import CurveSet, no_oil_below
from advisor.calibrate.ratios import per_oil
from advisor.calibrate.tuning import tuned_settings
from advisor.calibrate.well_curve import starting_curve
from advisor.field.value import Array
from advisor.field.well_model import Calibration
from advisor.settings.root import Settings
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Case, Flows, SimulationFailed, Simulator


def calibrated_simulator(settings: Settings, calibration: Calibration, base: Simulator | None) -> Simulator:
    """`base` is the uncalibrated simulator, or None for curves. Close both after use."""
    if base is None:
        return CurveSimulator(settings, calibration)
    if not any(model.correction for model in calibration.models):
        return base
    if settings.simulator.kind == "network":
        base = open_simulator(tuned_settings(settings, calibration))
    return CorrectedSimulator(calibration, base)


def well_curves(settings: Settings, calibration: Calibration, rates: Array) -> Flows | None:
    """Each well's flows on its own at a (points, wells) array of rates. None for an external simulator."""
    if settings.simulator.kind not in ("curves", "network"):
        return None
    return CurveSimulator(settings, calibration).flows(rates)


class _Corrections:
    """Every well's correction at once. A well with none is left exactly as it is."""

    def __init__(self, calibration: Calibration) -> None:
        corrections = [model.correction for model in calibration.models]
        self.present = np.array([correction is not None for correction in corrections])
        unchanged = (1.0,) + (0.0,) * spline.SIZE
        self._weights = np.array([c.weights if c else unchanged for c in corrections])
        self._top_rates = np.array([c.top_rate if c else 1.0 for c in corrections])
        self._no_oil_below = np.array([c.no_oil_below if c else 0.0 for c in corrections])

    def oil(self, start_oil: Array, rates: Array) -> Array:
        if not self.present.any():
            return np.maximum(start_oil, 0.0)
        indices, values = spline.pieces(rates / self._top_rates)
        weights = self._weights[np.arange(len(self._weights))[:, None], 1 + indices]
        oil = self._weights[:, 0] * start_oil + (weights * values).sum(axis=-1)
        return np.where(rates < self._no_oil_below, 0.0, np.maximum(oil, 0.0))


class CurveSimulator(Simulator):
    """Wells that do not affect each other."""

    def __init__(self, settings: Settings, calibration: Calibration) -> None:
        pairs = list(zip(settings.wells, calibration.models, strict=True))
        starts = [starting_curve(settings.simulator.kind, well, model) for well, model in pairs]
        self._names = [well.name for well in settings.wells]
        self._starts, self._corrections = CurveSet(starts), _Corrections(calibration)
        self._no_oil_below = np.where(self._corrections.present, 0.0, [no_oil_below(s) for s in starts])
        ratios = [per_oil(settings.field.units, model.gor, model.water_cut_pct) for _, model in pairs]
        self._gas_per_oil, self._water_per_oil = np.array(ratios).T

    def flows(self, rates: Array, shut_in: frozenset[str] = frozenset()) -> Flows:
        oil = self._corrections.oil(self._starts.oil_at(rates), rates)
        oil[rates < self._no_oil_below] = 0.0
        if shut_in:
            oil[..., [name in shut_in for name in self._names]] = 0.0
        return Flows(oil, oil * self._gas_per_oil, oil * self._water_per_oil)

    def simulate(self, case: Case) -> Flows:
        return self.flows(np.asarray(case.lift_gas, dtype=float), case.shut_in)


class CorrectedSimulator(Simulator):
    """Another simulator, with its flows corrected well by well."""

    def __init__(self, calibration: Calibration, base: Simulator) -> None:
        self._base, self._corrections = base, _Corrections(calibration)
        self.batch_size = base.batch_size
        corrections = [model.correction for model in calibration.models]
        shifts = [(c.gas_shift, c.water_shift) if c else (0.0, 0.0) for c in corrections]
        self._gas_shift, self._water_shift = np.array(shifts).T

    def simulate(self, case: Case) -> Flows:
        return self._corrected(case, self._base.simulate(case))

    def simulate_batch(self, cases: Sequence[Case]) -> list[Flows | SimulationFailed]:
        return [
            flows if isinstance(flows, SimulationFailed) else self._corrected(case, flows)
            for case, flows in zip(cases, self._base.simulate_batch(cases), strict=True)
        ]

    def close(self) -> None:
        self._base.close()

    def _corrected(self, case: Case, flows: Flows) -> Flows:
        # A well that is dead or shut in stays so.
        changed = self._corrections.present & (flows.oil > 0)
        oil = np.where(changed, self._corrections.oil(flows.oil, case.lift_gas), flows.oil)

        def along_with_oil(stream: Array, shift: Array) -> Array:
            ratio = stream / np.where(changed, flows.oil, 1.0) + shift
            return np.where(changed, oil * np.maximum(ratio, 0.0), stream)

        gas, water = (
            along_with_oil(flows.gas, self._gas_shift),
            along_with_oil(flows.water, self._water_shift),
        )
        return replace(flows, oil=oil, gas=gas, water=water)
