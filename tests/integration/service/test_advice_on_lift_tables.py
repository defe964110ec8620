from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from advisor.field.gauge_steps import GaugeStep
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.service.replay import replay
from advisor.service.what_if import what_if
from advisor.settings.load import load_settings, parse_settings
from tests.support.advice import NOW, RAW, advise, rates_of
from tests.support.console import running_console
from tests.support.lift_tables import WELL, real_sources, real_table, table_document, table_well
from tests.support.table_optimum import IndependentField, five_well_document, five_wells

EXAMPLE = Path(__file__).parents[3] / "config" / "lift-tables" / "advisor.toml"


@pytest.mark.parametrize(
    ("supply", "flowline"), [(40_000, False), (150_000, False), (450_000, False), (40_000, True)]
)
def test_five_wells_on_a_real_table_get_the_most_oil(reference_data, supply, flowline):
    """With the least gas, the best share starts a well that is dead at an even one."""
    tables = [
        real_table(reference_data, name) for name in ("well_vfp.ecl", "flowl_b_vfp.ecl")[: 1 + flowline]
    ]
    field = IndependentField(tables[0], five_wells(0), *tables[1:])
    document = five_well_document(five_wells(0), supply, *real_sources(reference_data)[: 1 + flowline])
    advice = advise(document | {"advice": RAW}, np.full(5, supply / 5))
    assert field.oil(np.array([rates_of(advice)]))[0] >= 0.995 * field.best_oil(supply)
    assert advice.stop == "converged"


def test_tests_correct_wells_whose_inflow_and_table_are_both_wrong(tmp_path):
    # Reservoir pressure and productivity: the settings give all three 170 and 15.
    inflows, noise = {"A": (170, 5), "B": (160, 28), "C": (185, 15)}, np.random.default_rng(0)
    heavier = replace(WELL, values=1.05 * WELL.values)

    def oil(name, rate):
        return 0.6 * float(heavier.operating_point(*inflows[name], 15, 0.4, 60, rate))

    tests = [
        WellTest(
            well=name, time=NOW - timedelta(weeks=weeks), lift_gas=rate, oil=q, gas=60 * q, water=q / 1.5
        )
        for name in inflows
        for weeks, rate in enumerate((30_000, 60_000, 15_000, 40_000, 22_000))
        for q in [oil(name, rate) * noise.normal(1, 0.02)]
    ]
    document = table_document([table_well(name, WELL.write(tmp_path)) for name in inflows], supply=90_000)
    advice = what_if(parse_settings(document, tmp_path), Evidence(NOW, tests)).recommendation
    for well in advice.wells:
        assert well.current_oil == pytest.approx(oil(well.name, well.current), rel=0.04)
    grid = np.arange(0, 90_001, 2500)
    a, b, c = (np.array([oil(name, rate) for rate in grid]) for name in inflows)
    best = max(a[i] + b[j] + c[36 - i - j] for i in range(37) for j in range(37 - i))
    before, after = (
        sum(oil(w.name, getattr(w, at)) for w in advice.wells) for at in ("current", "recommended")
    )
    assert after - before > 0.8 * (best - before) > 0


def test_a_downhole_gauge_corrects_the_slope_of_a_well_on_a_table(tmp_path):
    def liquid(rate):
        """Lift gas does less for the true well than its table says, which tests at one rate cannot show."""
        return float(WELL.operating_point(170, 15, 15, 0.4, 60, 35_000 + 0.5 * (rate - 35_000)))

    rates = {"oil": 0.6 * liquid(35_000), "gas": 36 * liquid(35_000), "water": 0.4 * liquid(35_000)}
    tests = [WellTest(well="A", time=NOW - timedelta(weeks=n), lift_gas=35_000, **rates) for n in range(5)]
    steps = [
        GaugeStep(
            well="A",
            time=NOW - timedelta(days=days),
            gauge="downhole_pressure",
            lift_gas_before=35_000,
            lift_gas_after=rate,
            level=170 - liquid(35_000) / 15,
            change=(liquid(35_000) - liquid(rate)) / 15,
            standard_error=0.05,
        )
        for days, rate in enumerate((28_000, 42_000, 30_000, 40_000), start=1)
    ]
    settings = parse_settings(table_document([table_well("A", WELL.write(tmp_path))]), tmp_path)
    true = 400 * 0.6 * (liquid(36_000) - liquid(34_000)) / 2000
    without, gauged = (
        what_if(settings, Evidence(NOW, tests, steps=given)).recommendation.wells[0].current_marginal_value
        for given in ((), steps)
    )
    assert abs(gauged - true) < 0.4 * abs(without - true)


def test_advice_that_rests_on_extrapolation_says_so(tmp_path):
    wells = [table_well("Gassy", WELL.write(tmp_path), gor=130), table_well("Usual", WELL.write(tmp_path))]
    warnings = what_if(parse_settings(table_document(wells), tmp_path), Evidence(NOW)).recommendation.warnings
    (told,) = (warning for warning in warnings if "extrapolated" in warning)
    assert "well Gassy" in told
    assert "GOR 130 is above the table's 100" in told


def test_advice_keeps_clear_of_failed_points(tmp_path):
    source = WELL.failing_at(np.s_[..., -1]).write(tmp_path)
    wells = [table_well("A", source), table_well("B", WELL.write(tmp_path, "sound.ecl"))]
    settings = parse_settings(table_document(wells, supply=300_000), tmp_path)
    failing, sound = rates_of(
        what_if(settings, Evidence(NOW), start={"A": 30_000, "B": 30_000}).recommendation
    )
    assert 55_000 < failing <= 60_000.1 < 0.8 * sound


def test_a_cycle_on_a_table_replays_after_its_file_has_gone(tmp_path):
    wells = [table_well(name, WELL.write(tmp_path), productivity=j) for name, j in (("A", 5), ("B", 25))]
    with running_console(tmp_path, table_document(wells) | {"web": {"listen": "127.0.0.1:0"}}) as console:
        console.plant.rates = {"A": 50_000, "B": 50_000}
        entry = console.cycle()
        (tmp_path / wells[0]["completion"]["lift_table"]["file"]).unlink()
        assert entry.recommendation.moves
        assert replay(console.runtime.settings, console.store, entry.id, console.now).same


def test_the_example_gives_advice_inside_its_tables():
    advice = what_if(load_settings(EXAMPLE), Evidence(NOW)).recommendation
    assert advice.value.gain > 0
    assert advice.compression.recommended.power_kw > 0
    assert not [warning for warning in advice.warnings if "table" in warning]
