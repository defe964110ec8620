"""Every step that the wells' records hold, as each gauge saw it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.gauges.back_pressure import back_pressure, blind_back_pressure
from advisor.gauges.faults import GaugeFault, find_faults, leave_out_faulty
from advisor.gauges.gas_changes import GasHistory, find_gas_changes
from advisor.gauges.measurement import Measurement, measurement
from advisor.gauges.one_gauge import SMALLEST_STEP, GaugeStepFit
from advisor.gauges.record import GAUGES, WellRecord
from advisor.gauges.series import known_rows
from advisor.gauges.summary import GaugeSummary, summarise
from advisor.gauges.upsets import SwingLimits, Upset, any_upset, reading_upsets, well_upsets
from advisor.gauges.wrong_well import FieldSteps


class StepFinder:
    """All records cover the same rows. Wells with no manifold named are taken to share one."""

    def __init__(
        self, wells: Sequence[Well], records: Mapping[str, WellRecord], units: UnitSystem, swings: SwingLimits
    ) -> None:
        self._records, self._units, self._swings = records, units, swings
        self.gas: dict[str, GasHistory] = {}
        self._wells = {well.name: well for well in wells}
        self._manifold_gas: dict[str | None, Array] = defaultdict(lambda: np.zeros(1))
        for well in wells:
            if (record := records.get(well.name)) is not None:
                self.gas[well.name] = gas = find_gas_changes(record, well.max_rate)
                self._manifold_gas[well.manifold] = self._manifold_gas[well.manifold] + gas.rates

    def all_steps(self, tests: Sequence[WellTest] = ()) -> list[GaugeStep]:
        """With those of faulty gauges left out."""
        return leave_out_faulty([step for well in self.gas for step in self.steps(well)], self.faults(tests))

    def faults(
        self, tests: Sequence[WellTest] = (), earlier: Collection[GaugeFault] = ()
    ) -> list[GaugeFault]:
        field_steps = FieldSteps(self.gas)
        summaries = [one for well in self.gas for one in self._summaries(self._wells[well], field_steps)]
        return find_faults(summaries, tests, self._units, earlier)

    def steps(self, name: str) -> list[GaugeStep]:
        well, record, gas = self._wells[name], self._records[name], self.gas[name]
        if not _step_rows(gas) or not (readings := self._readings(well, record)):
            return []
        upsets = well_upsets(record, gas, self._swings)
        pressure = back_pressure(record, gas, self._manifold_gas[well.manifold], any_upset(upsets))
        if pressure.wellhead:
            upsets.append(pressure.wellhead.jumps)
        steps: list[GaugeStep] = []
        for gauge, (reading, faults) in readings.items():
            fit = GaugeStepFit(gauge, reading, gas.changes, upsets + faults)
            steps += fit.steps(name, record.first_row, pressure)
        return sorted(steps, key=lambda step: step.time)

    def _readings(self, well: Well, record: WellRecord) -> dict[Gauge, tuple[Measurement, list[Upset]]]:
        """Of each gauge that has any rows, with the times at which it was at fault."""
        readings = {}
        for gauge in GAUGES:
            if len(known_rows(record[gauge])):
                reading = measurement(record, gauge, _step_rows(self.gas[well.name]))
                readings[gauge] = reading, reading_upsets(gauge, reading, record, well, self._units)
        return readings

    def _summaries(self, well: Well, field_steps: FieldSteps) -> Iterator[GaugeSummary]:
        record, gas = self._records[well.name], self.gas[well.name]
        readings = self._readings(well, record)
        for gauge in GAUGES:
            if gauge in record.channels and gauge not in readings:
                yield GaugeSummary(well.name, gauge, "has no usable value in the historian")
        if readings:
            upset = any_upset(well_upsets(record, gas, self._swings))
            pressure = blind_back_pressure(gas, self._manifold_gas[well.manifold])
            for gauge, (reading, faults) in readings.items():
                yield summarise(well, gauge, reading, faults, upset, field_steps, pressure)


def _step_rows(gas: GasHistory) -> list[int]:
    return [change.end for change in gas.changes if abs(change.size) >= SMALLEST_STEP]
