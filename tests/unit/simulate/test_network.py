import copy
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from advisor.demo import network16
from advisor.field.units import BAR_PER_PSI, M3_PER_BARREL, SM3_PER_SCF
from advisor.simulate import bottomhole_pressure
from advisor.simulate.network import balance
from advisor.simulate.network.parameters import with_parameters
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, SimulationFailed
from tests.support import networks
from tests.support.networks import network_of, settings_of

pytestmark = pytest.mark.filterwarnings("error")

EVEN = np.full(16, 30_000.0)
EXAMPLE = Path(__file__).parents[3] / "config" / "network.toml"


@pytest.fixture(scope="module")
def late_life():
    return network_of(network16.late_life())


def one_well(*, gor=400, water_cut_pct=30, separator=200, **completion):
    vertical = {
        "depth": 7000,
        "tubing_diameter": 2.992,
        "wellhead_temperature": 100,
        "reservoir_temperature": 200,
    }
    completion = {"reservoir_pressure": 2600, "productivity_index": 4, **vertical, **completion}
    well = {"name": "A", "min_rate": 0, "max_rate": 5000, "manifold": "M", "completion": completion}
    document = {"field": {"units": "field"}, "prices": {"oil": 70}, "limits": {"lift_gas": 5000}}
    document["wells"] = [{**well, "gor": gor, "water_cut_pct": water_cut_pct}]
    return network_of(document, kind="network", manifolds=[{"name": "M", "separator_pressure": separator}])


def oil_of(network, lift_gas):
    return network.simulate(Case(np.array([lift_gas], dtype=float))).oil[0]


def shortfall_psi(liquid, reservoir):
    """Of `one_well` with no lift gas, by the public function."""
    rates = {"oil_stb_d": 0.7 * liquid, "water_stb_d": 0.3 * liquid, "gas_mscf_d": 0.28 * liquid}
    tubing = {
        "wellhead_psia": 200,
        "depth_ft": 7000,
        "tubing_id_in": 2.992,
        "wellhead_f": 100,
        "bottomhole_f": 200,
    }
    return bottomhole_pressure(**rates, **tubing, oil_api=32, gas_gravity=0.75) - reservoir + liquid / 4


def test_of_two_operating_points_the_stable_one_is_found():
    assert shortfall_psi(10, 2600) > 0 > shortfall_psi(500, 2600)
    stable = brentq(shortfall_psi, 500, 9000, args=(2600,))
    assert oil_of(one_well(reservoir_pressure=2600), 0) == pytest.approx(0.7 * stable, rel=1e-3)


def test_a_well_dies_just_where_its_curves_part():
    least_psia = min(shortfall_psi(liquid, 0) for liquid in np.linspace(200, 1200, 21))
    assert oil_of(one_well(reservoir_pressure=least_psia + 3), 0) > 100
    assert oil_of(one_well(reservoir_pressure=least_psia - 3), 0) == 0


def test_a_dead_well_is_reported_and_lift_gas_revives_it():
    network = one_well(gor=100, water_cut_pct=80, reservoir_pressure=2200)
    dead, lifted = network.simulate_batch([Case(np.array([0.0])), Case(np.array([800.0]))])
    assert (dead.dead, dead.oil[0], dead.water[0], dead.gas[0]) == ({"A"}, 0, 0, 0)
    assert not lifted.dead
    assert lifted.water[0] == pytest.approx(4 * lifted.oil[0])
    assert lifted.gas[0] == pytest.approx(0.1 * lifted.oil[0])


@pytest.mark.parametrize(
    "hindrance",
    [
        {"valve_depth": 3000},
        {"choke_diameter": 0.6},
        {"inflow": "vogel"},
        {"friction_factor": 1.5},
        {"tubing_roughness": 0.01},
        {"oil_api": 15},
        {"water_gravity": 1.2},
        {"separator": 300},
        {"depth": None, "survey": [[2000, 2000], [11_000, 7000]]},
        {"flowlines": {"M": {"length": 5000, "diameter": 3}}},
    ],
)
def test_each_hindrance_costs_oil(hindrance):
    assert 0.3 < oil_of(one_well(**hindrance), 1000) / oil_of(one_well(), 1000) < 0.995


def test_a_flowline_uphill_costs_more_than_one_downhill():
    lines = [{"M": {"length": 3000, "diameter": 4, "rise": rise}} for rise in (300, 0, -300)]
    uphill, level, downhill = (oil_of(one_well(flowlines=line), 500) for line in lines)
    assert uphill < level < downhill


def test_wells_on_a_manifold_push_each_other_back(late_life):
    more = EVEN.copy()
    more[0] = 100_000
    before, after = late_life.simulate_batch([Case(EVEN), Case(more)])
    assert after.manifold_pressures["M1"] > before.manifold_pressures["M1"] + 0.5
    assert after.oil[2] < before.oil[2] - 0.5
    assert after.oil[1] == pytest.approx(before.oil[1], rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_balance_closes_on_rough_fields(seed):
    """Alone against the pressure that all built up, each flowing well gives the same again."""
    network, allocations = network_of(networks.random_network(seed)), networks.random_rates(seed, 6)
    results = network.simulate_batch([Case(rates) for rates in allocations])
    pressures = [flows.manifold_pressures[f"M{well % 2}"] for flows in results for well in range(8)]
    alone = network.solve_wells(np.tile(np.arange(8), 6), allocations.ravel(), np.array(pressures))
    together = np.concatenate([flows.oil for flows in results])
    assert alone.oil[together > 0] == pytest.approx(together[together > 0], rel=1e-4)
    # A well that heads can flow at the pressure it leaves behind.
    assert np.count_nonzero(alone.oil[together == 0]) <= 1


def test_a_manifolds_pressure_is_that_of_all_its_flow():
    """With a riser for a trunk, the public function can check the sum of the streams."""
    document = tomllib.loads(EXAMPLE.read_text())
    document["simulator"]["manifolds"][0] |= {
        "pipe": {"length": 900, "diameter": 4, "rise": 900},
        "temperature": 90,
    }
    # Far more produced gas than can dissolve, so that it cannot be told from lift gas.
    flows = network_of(document, flowline_correlation="drift-flux").simulate(Case(np.full(3, 700.0)))
    totals = {"oil_stb_d": flows.oil[:2].sum(), "water_stb_d": flows.water[:2].sum()}
    riser = {"wellhead_psia": 120, "depth_ft": 900, "tubing_id_in": 4, "wellhead_f": 90, "bottomhole_f": 90}
    fluid = document["simulator"]["fluid"]
    expected = bottomhole_pressure(**totals, gas_mscf_d=flows.gas[:2].sum() + 1400, **riser, **fluid)
    assert flows.manifold_pressures == pytest.approx({"east": expected, "west": 150}, rel=1e-4)


@pytest.mark.parametrize(
    "document", [network16.published(), network16.late_life()], ids=["published", "late"]
)
def test_halving_the_step_moves_no_rate_by_a_thousandth(document):
    allocations = np.random.default_rng(0).uniform(10_000, 80_000, (4, 16))
    assert 0 < networks.halving_moves_pct(document, allocations).max() < 0.1


def test_flows_are_smooth_enough_for_finite_differences(late_life):
    rates = np.linspace(10_000, 120_000, 24)
    ahead, here, behind = (
        np.array(
            [
                flows.oil[0]
                for flows in late_life.simulate_batch([Case(np.r_[q, EVEN[1:]]) for q in rates + h])
            ]
        )
        for h in (1, 0, -1)
    )
    assert abs(ahead - 2 * here + behind).max() < 2e-6
    assert np.all(np.diff(ahead - behind) < 0)


def test_a_case_gives_the_same_alone_in_a_batch_and_in_a_larger_field(late_life):
    alone = late_life.simulate(Case(EVEN))
    assert np.array_equal(late_life.simulate(Case(EVEN)).oil, alone.oil)
    assert late_life.simulate_batch([Case(EVEN / 9), Case(EVEN)])[1].oil == pytest.approx(
        alone.oil, rel=1e-10
    )
    large = network_of(networks.repeated(network16.late_life(), 12)).simulate(Case(np.tile(EVEN, 12)))
    assert large.oil == pytest.approx(np.tile(alone.oil, 12), rel=1e-10)


def test_field_and_metric_units_agree():
    field = tomllib.loads(EXAMPLE.read_text())
    factors = {
        "pressure": BAR_PER_PSI,
        "bubble_point": BAR_PER_PSI,
        "diameter": 25.4,
        "gor": SM3_PER_SCF / M3_PER_BARREL,
    }
    factors |= dict.fromkeys(("depth", "length", "rise", "survey"), 0.3048) | {
        "index": M3_PER_BARREL / BAR_PER_PSI
    }

    def to_metric(item, key=""):
        if isinstance(item, dict):
            return {name: to_metric(each, name) for name, each in item.items()}
        if isinstance(item, list):
            return [to_metric(each, key) for each in item]
        if key.endswith("temperature"):
            return (item - 32) / 1.8
        return next((item * factor for end, factor in factors.items() if key.endswith(end)), item)

    rates = np.array([500.0, 900.0, 700.0])
    in_field = network_of(field).simulate(Case(rates))
    metric = to_metric(field) | {"field": {"units": "metric"}}
    in_metric = network_of(metric).simulate(Case(rates * 1000 * SM3_PER_SCF))
    assert in_metric.oil == pytest.approx(in_field.oil * M3_PER_BARREL, rel=1e-8)
    assert in_metric.gas == pytest.approx(in_field.gas * 1000 * SM3_PER_SCF, rel=1e-8)


def test_a_routing_is_the_field_configured_that_way(late_life):
    document = copy.deepcopy(network16.late_life())
    document["wells"][1]["manifold"] = "M1"
    routed = late_life.simulate(Case(EVEN, routing={"W2": "M1"}))
    assert routed.oil == pytest.approx(network_of(document).simulate(Case(EVEN)).oil, rel=1e-10)
    assert routed.oil[1] > late_life.simulate(Case(EVEN)).oil[1]


def test_a_shut_in_well_sends_neither_flow_nor_lift_gas(late_life):
    document = network16.late_life()
    del document["wells"][0]
    shut = late_life.simulate(Case(EVEN, shut_in=frozenset({"W1"})))
    assert (shut.oil[0], shut.dead) == (0, set())
    assert shut.oil[1:] == pytest.approx(network_of(document).simulate(Case(EVEN[1:])).oil, rel=1e-10)
    closed = late_life.simulate(Case(EVEN, shut_in=frozenset(f"W{n}" for n in range(1, 17))))
    assert not closed.oil.any()
    assert closed.manifold_pressures == pytest.approx({"M1": 10, "M2": 10})


def test_tuned_rows_match_the_tuned_network(late_life):
    usual = late_life.parameters
    tuned = usual._replace(productivity_index=0.7 * usual.productivity_index, gor=1.2 * usual.gor)
    tuned = tuned._replace(water_cut_pct=usual.water_cut_pct + 5, friction_factor=np.full(16, 1.3))
    settings = with_parameters(settings_of(network16.late_life()), tuned)
    flows = NetworkSimulator(settings).simulate(Case(EVEN))
    pressures = np.array([flows.manifold_pressures[well.manifold] for well in settings.wells])
    rows = late_life.solve_wells(np.arange(16), EVEN, pressures, tuned)
    assert rows.water == pytest.approx(flows.water, rel=1e-7)
    assert rows.gas == pytest.approx(1.2 * usual.gor * flows.oil, rel=1e-7)


@pytest.mark.parametrize("valve_depth", [400.0, 1777.0, 2700.0, 3300.0, 9000.0])
def test_rows_with_their_own_reservoir_valve_and_weight_match_such_a_network(late_life, valve_depth):
    usual = late_life.parameters
    tuned = usual._replace(
        reservoir_pressure=1.1 * usual.reservoir_pressure,
        valve_depth=np.full(16, valve_depth),
        hydrostatic_factor=np.full(16, 0.95),
    )
    settings = with_parameters(settings_of(network16.late_life()), tuned)
    flows = NetworkSimulator(settings).simulate(Case(EVEN))
    pressures = np.array([flows.manifold_pressures[well.manifold] for well in settings.wells])
    rows = late_life.solve_wells(np.arange(16), EVEN, pressures, tuned)
    assert rows.oil == pytest.approx(flows.oil, rel=3e-3)
    drawdown = (rows.oil + rows.water) / usual.productivity_index
    assert rows.bottomhole_pressure == pytest.approx(tuned.reservoir_pressure - drawdown)


def test_a_heavier_column_or_a_shallower_valve_gives_less_oil(late_life):
    usual, rows = late_life.parameters, (np.arange(16), EVEN, np.full(16, 15.0))
    oil = late_life.solve_wells(*rows).oil
    for change in ({"hydrostatic_factor": np.full(16, 1.1)}, {"valve_depth": usual.valve_depth / 2}):
        assert (late_life.solve_wells(*rows, usual._replace(**change)).oil < 0.99 * oil).all()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (Case(np.r_[-5, EVEN[1:]]), "W1 cannot take -5"),
        (Case(np.r_[np.nan, EVEN[1:]]), "W1 cannot take nan"),
        (Case(EVEN[:3]), "16 wells, but got 3"),
        (Case(EVEN, routing={"W1": "M9"}), "no route to manifold M9"),
        (Case(EVEN, shut_in=frozenset({"W99"})), "no well W99"),
    ],
)
def test_an_impossible_case_fails_alone(late_life, case, cause):
    failure, flows = late_life.simulate_batch([case, Case(EVEN)])
    assert cause in str(failure)
    assert flows.oil.all()


def test_no_convergence_is_a_failure_not_an_answer(late_life, monkeypatch):
    monkeypatch.setattr(balance, "_MAX_ITERATIONS", 1)
    with pytest.raises(SimulationFailed, match="did not converge at manifold M1, M2"):
        late_life.simulate(Case(EVEN))
    assert np.isnan(late_life.solve_wells([0], EVEN[:1], np.array([15.0])).oil[0])


def test_published_network16_flows_with_no_lift_gas_near_the_dissertations_value():
    settings = settings_of(network16.published())
    flows = NetworkSimulator(settings).simulate(Case(np.zeros(16)))
    assert not flows.dead
    assert networks.value_of(settings, np.zeros(16), flows) == pytest.approx(
        network16.PUBLISHED_VALUE, rel=0.15
    )


def test_late_life_needs_lift_gas_and_flows_at_its_minimum_rates(late_life):
    least = np.array([well["min_rate"] for well in network16.late_life()["wells"]])
    none, minimum = late_life.simulate_batch([Case(np.zeros(16)), Case(least)])
    assert (len(none.dead), len(minimum.dead)) == (16, 0)
