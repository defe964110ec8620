from pathlib import Path

import pytest

from advisor.demo import valve_fault
from advisor.demo.plant import Plant
from advisor.field.snapshot import Snapshot, WellState
from advisor.settings.load import parse_settings
from advisor.simulate.valves.diagnose import diagnose
from tests.support.advice import NOW


@pytest.fixture(scope="module")
def settings():
    historian = {"url": "opc.tcp://127.0.0.1:1", "security": "none"}
    return parse_settings(Plant("network16", NOW).starting_document() | {"historian": historian}, Path())


@pytest.mark.parametrize("rate", [10_000, 20_000, 30_000, 45_000, 60_000])
def test_the_fault_is_found_at_any_likely_rate_though_the_wells_settings_are_wrong(settings, rate):
    wellhead, casing = (sample.value for sample in valve_fault.pressures(NOW, rate, archived=False))
    live = {"setpoint": rate, "measured": rate, "wellhead_pressure": wellhead, "casing_pressure": casing}
    wells = tuple(WellState(name=well.name, lift_gas=rate, **live) for well in settings.wells)
    (found,) = diagnose(settings, Snapshot(time=NOW, wells=wells, limits=()))
    assert (found.well, found.state, found.injection_depth) == ("W12", "single_point", 2000)
    assert found.needs_work
    assert found.extra_oil > 0
