"""Every step that the wells' records hold, as each gauge saw it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from advisor.field.gauge_steps import GaugeStep
from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.field.wells import Well
from advisor.gauges.back_pressure import back_pressure
from advisor.gauges.gas_changes import GasHistory, find_gas_changes
from advisor.gauges.measurement import measurement
from advisor.gauges.one_gauge import SMALLEST_STEP, GaugeStepFit
from advisor.gauges.record import GAUGES, WellRecord
from advisor.gauges.series import known_rows
from advisor.gauges.upsets import SwingLimits, any_upset, gauge_faults, well_upsets


class StepFinder:
    """All records cover the same rows. Wells with no manifold named are taken to share one."""

    def __init__(
        self, wells: Sequence[Well], records: Mapping[str, WellRecord], units: UnitSystem, swings: SwingLimits
    ) -> None:
        self._records, self._units, self._swings = records, units, swings
        self.gas: dict[str, GasHistory] = {}
        self._manifolds = {well.name: well.manifold for well in wells}
        self._manifold_gas: dict[str | None, Array] = defaultdict(lambda: np.zeros(1))
        for well in wells:
            if (record := records.get(well.name)) is not None:
                self.gas[well.name] = gas = find_gas_changes(record, well.max_rate)
                self._manifold_gas[well.manifold] = self._manifold_gas[well.manifold] + gas.rates

    def all_steps(self) -> list[GaugeStep]:
        return [step for well in self.gas for step in self.steps(well)]

    def steps(self, well: str) -> list[GaugeStep]:
        record, gas = self._records[well], self.gas[well]
        gauges = [gauge for gauge in GAUGES if len(known_rows(record[gauge]))]
        step_rows = [change.end for change in gas.changes if abs(change.size) >= SMALLEST_STEP]
        if not gauges or not step_rows:
            return []
        upsets = well_upsets(record, gas, self._swings)
        pressure = back_pressure(record, gas, self._manifold_gas[self._manifolds[well]], any_upset(upsets))
        if pressure.wellhead:
            upsets.append(pressure.wellhead.jumps)
        steps: list[GaugeStep] = []
        for gauge in gauges:
            reading = measurement(record, gauge, step_rows)
            fit = GaugeStepFit(
                gauge, reading, gas.changes, upsets + gauge_faults(gauge, reading, self._units)
            )
            steps += fit.steps(well, record.first_row, pressure)
        return sorted(steps, key=lambda step: step.time)
