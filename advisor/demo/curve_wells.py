"""True wells that follow their curves exactly. They share no code with the models that the daemon fits."""

import numpy as np

from advisor.settings.root import Settings
from advisor.simulate.simulator import Case, Flows, Simulator


class CurveWells(Simulator):
    def __init__(self, settings: Settings) -> None:
        wells = settings.wells
        self._curves = [well.curve for well in wells if well.curve]
        self._gas_per_oil = settings.field.units.gas_per_gor * np.array([well.gor for well in wells])
        cut_pct = np.array([well.water_cut_pct for well in wells])
        self._water_per_oil = cut_pct / (100 - cut_pct)

    def simulate(self, case: Case) -> Flows:
        oil = np.array([curve.oil_at(rate) for curve, rate in zip(self._curves, case.lift_gas, strict=True)])
        return Flows(oil, oil * self._gas_per_oil, oil * self._water_per_oil)
