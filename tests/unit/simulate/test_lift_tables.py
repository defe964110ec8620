from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from advisor.settings.load import parse_settings
from advisor.simulate.build import open_simulator
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, SimulationFailed
from tests.support.lift_tables import (
    MSCF,
    PIPE,
    PSI,
    STB,
    WELL,
    real_table,
    table_document,
    table_field,
    table_of,
    table_well,
)
from tests.support.networks import random_network


def network(folder, wells, **options):
    return NetworkSimulator(table_field(folder, wells, **options))


def liquid(simulator, *rates):
    flows = simulator.simulate(Case(np.array(rates, dtype=float)))
    return flows.oil + flows.water


def one_well(folder, table=WELL, thp=15, **well):
    manifolds = [{"name": "M", "separator_pressure": thp}]
    return network(folder, [table_well("A", table.write(folder), **well)], manifolds=manifolds)


@pytest.mark.parametrize(
    ("reservoir", "productivity", "thp", "cut", "gor", "lift_gas", "expected"),
    [(180, 20, 22, 30, 60, 80_000, 1483.69), (155, 40, 20, 20, 70, 0, 1029.45), (150, 40, 20, 20, 70, 0, 0)],
)
def test_the_check_operating_points(
    reference_data, reservoir, productivity, thp, cut, gor, lift_gas, expected
):
    well = table_well("A", {"file": "vfp/well_vfp.ecl.gz"}, reservoir, productivity, cut, gor)
    simulator = network(reference_data, [well], manifolds=[{"name": "M", "separator_pressure": thp}])
    assert liquid(simulator, lift_gas) == pytest.approx([expected], abs=0.01)


def check_random_rows(table, simulator, count):
    rng = np.random.default_rng(3)
    reservoir, productivity = rng.uniform(90, 220, count), 10 ** rng.uniform(0, 1.9, count)
    thp, cut, gor = rng.uniform(8, 38, count), rng.uniform(0, 0.95, count), rng.uniform(20, 110, count)
    lift_gas = 10 ** rng.uniform(3, 5.3, count) * (rng.random(count) > 0.3)
    wells = np.zeros(count, int)
    rows = simulator.parameters.take(wells)._replace(
        reservoir_pressure=reservoir, productivity_index=productivity, water_cut_pct=100 * cut, gor=gor
    )
    flows = simulator.solve_wells(wells, lift_gas, thp, rows)
    expected = table.operating_point(reservoir, productivity, thp, cut, gor, lift_gas)
    assert 0.1 < np.mean(expected == 0) < 0.6
    assert flows.oil + flows.water == pytest.approx(expected, rel=1e-4, abs=0.02)
    assert flows.bottomhole_pressure == pytest.approx(reservoir - expected / productivity, abs=0.02)


def test_a_well_flows_at_its_highest_stable_crossing(tmp_path):
    check_random_rows(WELL, one_well(tmp_path), 300)


def test_so_does_one_on_a_real_table(reference_data):
    simulator = network(reference_data, [table_well("A", {"file": "vfp/well_vfp.ecl.gz"})])
    check_random_rows(real_table(reference_data, "well_vfp.ecl"), simulator, 1000)


def test_of_two_stable_crossings_close_together_the_faster_is_taken(tmp_path):
    excess = np.array([5, -3, 2, 2, -0.05, 1, 9, 30])
    rates = np.array([20, 400, 700, 1000, 1010, 1020, 1500, 2500])
    table = replace(WELL, axes=(rates, [15], [0.4], [60], [5e4]))
    table = replace(table, values=(170 - rates / 15 + excess).reshape(-1, 1, 1, 1, 1))
    assert liquid(one_well(tmp_path, table), 5e4) == pytest.approx([1010 + 10 * 0.05 / 1.05], abs=0.01)


@pytest.mark.parametrize("rate", ["LIQ", "OIL", "GAS"])
@pytest.mark.parametrize(("water", "gas"), [("WCT", "GOR"), ("WOR", "GLR"), ("WGR", "OGR")])
@pytest.mark.parametrize("lift", ["GRAT", "IGLR", "TGLR"])
def test_every_type_of_axis_gives_the_same_answer(tmp_path, rate, water, gas, lift):
    """Each table holds the same well, sampled about its operating point in other variables."""
    cut, gor, lift_gas = 0.4, 60, 45_000
    expected = WELL.operating_point(170, 15, 15, cut, gor, lift_gas)
    per_liquid = {"LIQ": 1, "OIL": 1 - cut, "GAS": (1 - cut) * gor}[rate]
    ratios = {"WCT": cut, "WOR": cut / (1 - cut), "WGR": cut / (1 - cut) / gor}
    ratios |= {"GOR": gor, "GLR": gor * (1 - cut), "OGR": 1 / gor}
    ratios |= {"GRAT": lift_gas, "IGLR": lift_gas / expected, "TGLR": lift_gas / expected + gor * (1 - cut)}

    def pressure(flow, thp, water_ratio, gas_ratio, lifted):
        flow = flow / per_liquid
        injected = {"GRAT": lifted, "IGLR": lifted * flow, "TGLR": (lifted - gor * (1 - cut)) * flow}[lift]
        return WELL(flow, thp, cut * water_ratio / ratios[water], gor * gas_ratio / ratios[gas], injected)

    about = np.array([0.8, 1, 1.2])
    axes = [expected * per_liquid * about, [10, 20], *(ratios[name] * about for name in (water, gas, lift))]
    table = table_of(pressure, axes, header=f"1 2000 {rate} {water} {gas} THP {lift} METRIC")
    simulator = one_well(tmp_path, table)
    assert liquid(simulator, lift_gas) == pytest.approx([expected], rel=1e-4)
    assert simulator.table_warnings(Case(np.array([lift_gas]))) == []


@pytest.mark.parametrize("table", [WELL, WELL.in_field_units()], ids=["metric", "field"])
def test_a_field_in_field_units_takes_a_table_in_either(tmp_path, table):
    well = table_well("A", table.write(tmp_path), 170 / PSI, 15 / STB * PSI, gor=60 * 1000 * STB / MSCF)
    document = table_document([well], [{"name": "M", "separator_pressure": 15 / PSI}])
    simulator = NetworkSimulator(parse_settings(document | {"field": {"units": "field"}}, tmp_path))
    expected = WELL.operating_point(170, 15, 15, 0.4, 60, 45_000)
    assert liquid(simulator, 45_000 / MSCF) * STB == pytest.approx([expected], rel=1e-5)


def test_vogels_inflow_meets_a_table(tmp_path):
    (rate,) = liquid(one_well(tmp_path, inflow="vogel", bubble_point=170), 45_000)
    ratio = WELL(rate, 15, 0.4, 60, 45_000) / 170
    assert rate == pytest.approx(15 * 170 / 1.8 * (1 - 0.2 * ratio - 0.8 * ratio**2), rel=1e-5)


def test_a_reservoir_below_the_datum_adds_the_weight_of_the_fluid_between(tmp_path):
    (rate,) = liquid(one_well(tmp_path, depth=2050, water_cut_pct=90, gor=20), 45_000)
    head_bar = 170 - rate / 15 - WELL(rate, 15, 0.9, 20, 45_000)
    assert head_bar * 1e5 / (9.81 * 50) == pytest.approx(1010, rel=0.03)


def test_the_factors_scale_a_tables_pressure_drop_and_the_valves_depth_alone_does_not(tmp_path):
    simulator, row = one_well(tmp_path), (np.zeros(1, int), np.array([45_000.0]), np.array([15.0]))
    usual = simulator.parameters
    heavier = usual._replace(hydrostatic_factor=np.array([1.1]), friction_factor=np.array([1.1]))
    flows = simulator.solve_wells(*row, heavier)
    drop = WELL(flows.oil + flows.water, 15, 0.4, 60, 45_000) - 15
    assert flows.bottomhole_pressure == pytest.approx(15 + 1.1 * drop, rel=1e-6)
    shallow = simulator.solve_wells(*row, usual._replace(valve_depth=np.array([500.0])))
    assert shallow.oil == simulator.solve_wells(*row).oil


@pytest.mark.parametrize("has_lift_axis", [True, False])
def test_a_pipe_on_a_table_counts_lift_gas_once(tmp_path, has_lift_axis):
    pipe = PIPE if has_lift_axis else replace(PIPE, axes=(*PIPE.axes[:4], [0]), values=PIPE.values[..., :1])
    wells = [(170, 15, 0.4, 60, 45_000), (150, 30, 0.7, 40, 70_000)]

    def gap(pressure):
        rates = np.array([WELL.operating_point(*well[:2], pressure, *well[2:]) for well in wells])
        _, _, cut, gor, lift_gas = np.array(wells).T
        oil = rates * (1 - cut)
        gas = oil @ gor + (0 if has_lift_axis else lift_gas.sum())
        return pipe(rates.sum(), 12, 1 - oil.sum() / rates.sum(), gas / oil.sum(), lift_gas.sum()) - pressure

    simulator = network(
        tmp_path,
        [
            table_well(f"W{at}", WELL.write(tmp_path), p, j, 100 * cut, gor)
            for at, (p, j, cut, gor, _) in enumerate(wells)
        ],
        manifolds=[{"name": "M", "separator_pressure": 12, "lift_table": pipe.write(tmp_path, "pipe.ecl")}],
    )
    flows = simulator.simulate(Case(np.array([45_000.0, 70_000.0])))
    assert flows.manifold_pressures["M"] == pytest.approx(brentq(gap, 12, 40), rel=1e-5)


def test_a_flowline_on_a_table_is_the_same_as_a_manifold_of_its_own(tmp_path):
    pipe = PIPE.write(tmp_path, "pipe.ecl")
    manifolds = [{"name": "M", "separator_pressure": 15, "lift_table": pipe}]
    alone = network(tmp_path, [table_well("A", WELL.write(tmp_path))], manifolds=manifolds)
    with_flowline = one_well(tmp_path, flowline_tables={"M": pipe})
    assert liquid(with_flowline, 45_000) == pytest.approx(liquid(alone, 45_000), rel=1e-6)
    assert liquid(with_flowline, 45_000) < 0.99 * liquid(one_well(tmp_path), 45_000)


def test_wells_on_tables_and_on_built_in_physics_share_a_network_even_in_other_processes(tmp_path):
    document, rates = random_network(1), np.full(10, 30_000.0)
    built_in = NetworkSimulator(parse_settings(document, tmp_path))
    line = {"M1": {"length": 900.0, "diameter": 100.0}}
    document["wells"] += [
        table_well("T0", WELL.write(tmp_path), manifold="M0"),
        table_well("T1", WELL.write(tmp_path), manifold="M1", flowlines=line, choke_diameter=40),
    ]
    document["simulator"]["workers"] = 2
    settings = parse_settings(document, tmp_path)
    (tmp_path / "well.ecl").unlink()
    with open_simulator(settings) as simulator:
        flows, _ = simulator.simulate_batch([Case(rates)] * 2)
    pressures = np.array([flows.manifold_pressures[well.manifold] for well in settings.wells])
    assert flows.oil[:8] == pytest.approx(
        built_in.solve_wells(np.arange(8), rates[:8], pressures[:8]).oil, rel=1e-6
    )
    free = [0.6 * WELL.operating_point(170, 15, pressure, 0.4, 60, 30_000) for pressure in pressures[8:]]
    assert flows.oil[8] == pytest.approx(free[0], rel=1e-5)
    assert 0.5 * free[1] < flows.oil[9] < 0.97 * free[1]


def test_failed_points_away_from_the_answer_change_nothing(tmp_path):
    for index in (np.s_[-2:], np.s_[0], np.s_[:, :, 2], np.s_[..., 3]):
        assert liquid(one_well(tmp_path, WELL.failing_at(index)), 45_000) == pytest.approx(
            liquid(one_well(tmp_path), 45_000), rel=1e-6
        )


@pytest.mark.parametrize(
    "index", [np.s_[4, 0, 1, 1, 3], np.s_[4:, ..., 3], np.s_[..., 3], np.s_[2:6, 1, 0, 0, 3]]
)
@pytest.mark.parametrize("mark", [1000, 1e10])
def test_no_answer_rests_on_a_failed_point(tmp_path, index, mark):
    simulator = one_well(tmp_path, WELL.failing_at(index, mark))
    on_the_node, beyond = simulator.simulate_batch([Case(np.array([rate])) for rate in (60_000.0, 61_000.0)])
    assert on_the_node.oil == pytest.approx([0.6 * WELL.operating_point(170, 15, 15, 0.4, 60, 60_000)])
    assert isinstance(beyond, SimulationFailed)
    assert str(beyond) == "well A would flow beside a failed point of table 1 of well.ecl"
    rows = simulator.solve_wells(np.zeros(2, int), np.array([60_000.0, 61_000.0]), np.full(2, 15.0))
    assert np.isnan(rows.oil).tolist() == [False, True]


@pytest.mark.parametrize(("cut", "fails"), [(95, False), (95.1, True)])
def test_nor_does_a_real_pipes(reference_data, cut, fails):
    pipe = {"file": "vfp/pe2.VFP.gz", "units": "metric"}
    well = table_well("A", {"file": "vfp/well_vfp.ecl.gz"}, 280, 40, cut, 130)
    manifolds = [{"name": "M", "separator_pressure": 25, "lift_table": pipe}]
    outcome = network(reference_data, [well], manifolds=manifolds).outcome(Case(np.zeros(1)))
    assert (str(outcome) == "manifold M would flow beside a failed point of table 9 of pe2.VFP.gz") is fails


def test_extrapolation_is_told(tmp_path):
    manifolds = [{"name": "M", "separator_pressure": 4, "lift_table": PIPE.write(tmp_path, "pipe.ecl")}]
    wells = [table_well("A", WELL.write(tmp_path), gor=120), table_well("B", WELL.write(tmp_path))]
    warnings = network(tmp_path, wells, manifolds=manifolds).table_warnings(
        Case(np.array([160_000.0, 150_000.0]))
    )
    assert warnings == [
        "The flow of well A is extrapolated from table 1 of well.ecl:"
        " GOR 120 is above the table's 100 Sm3/Sm3;"
        " lift gas 160,000 is above the table's 150,000 Sm3/d.",
        "The flow of manifold M is extrapolated from table 4 of pipe.ecl:"
        " outlet pressure 4 is below the table's 5 bara.",
    ]


def test_a_wells_table_with_no_lift_axis_takes_lift_gas_as_produced_gas_and_says_so(tmp_path):
    table = replace(WELL, axes=(*WELL.axes[:4], [0]), values=WELL.values[..., :1])
    simulator = one_well(tmp_path, table, reservoir=200)
    (rate,) = liquid(simulator, 10_000)
    assert table(rate, 15, 0.4, 60 + 10_000 / (0.6 * rate), 0) == pytest.approx(200 - rate / 15, rel=1e-6)
    (warning,) = simulator.table_warnings(Case(np.array([10_000.0])))
    assert "table 1 of well.ecl has no lift axis" in warning
