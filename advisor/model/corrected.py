"""A simulator with its flows corrected well by well."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.field.value import Array
from advisor.field.well_model import Calibration
from advisor.model.well_curves import WellCurves
from advisor.simulate.simulator import BatchSimulator, Case, Flows, Outcome, SimulationFailed, Simulator


def corrected(base: Simulator, calibration: Calibration, curves: WellCurves) -> Simulator:
    return CorrectedSimulator(base, calibration, curves) if curves.is_corrected.any() else base


class CorrectedSimulator(BatchSimulator):
    def __init__(self, base: Simulator, calibration: Calibration, curves: WellCurves) -> None:
        self._base, self._curves, self.batch_size = base, curves, base.batch_size
        corrections = [model.correction for model in calibration.models]
        self._gas_shift, self._water_shift = np.array(
            [(c.gas_shift, c.water_shift) if c else (0, 0) for c in corrections]
        ).T

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        return [
            flows if isinstance(flows, SimulationFailed) else self._corrected(case, flows)
            for case, flows in zip(cases, self._base.simulate_batch(cases), strict=True)
        ]

    def _corrected(self, case: Case, flows: Flows) -> Flows:
        # A well that is dead or shut in stays so.
        changed = self._curves.is_corrected & (flows.oil > 0)
        oil = np.where(
            changed, self._curves.corrected(flows.oil, np.asarray(case.lift_gas, dtype=float)), flows.oil
        )

        def along_with_oil(stream: Array, shift: Array) -> Array:
            ratio = stream / np.where(changed, flows.oil, 1.0) + shift
            return np.where(changed, oil * np.maximum(ratio, 0.0), stream)

        gas, water = (
            along_with_oil(flows.gas, self._gas_shift),
            along_with_oil(flows.water, self._water_shift),
        )
        return replace(flows, oil=oil, gas=gas, water=water)
