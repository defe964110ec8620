import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from advisor.field.errors import InputError
from advisor.field.snapshot import Snapshot, TagReading
from advisor.field.valves import Diagnosis
from advisor.settings.load import parse_settings
from advisor.simulate import bottomhole_pressure
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case
from advisor.simulate.valves.diagnose import diagnose, with_injection_depths
from tests.support.advice import NOW
from tests.support.lift_tables import FT, MSCF, PSI, STB, WELL
from tests.support.networks import network_of, settings_of
from tests.support.traced_tables import traced_table
from tests.support.valves import diagnosed, live, valve_string, valved_document, valved_well

# The second valve is set far too low, so it stays open and the casing never builds up.
WEAK_VALVE = valve_string(test_rack_psig=(1020, 650, 980))


def oil_at(valve_depth, rate=1000.0):
    well = valved_well(valves=None, valve_depth=valve_depth)
    return network_of(valved_document([well])).simulate(Case(np.array([rate]))).oil[0]


@pytest.mark.parametrize(
    ("state", "verdict", "depth", "reason"),
    [
        (live(950), "single_point", 7500, "All gas enters at 7,500 ft"),
        (live(950, measured=1250.0), "single_point", 7500, "All gas enters"),
        (live(965), "unknown", None, "At 6,500 ft the annulus is between the valve's closing and opening"),
        (live(1000), "multipoint", 6500, "Gas enters at 6,500 and 7,500 ft"),
        (live(1000, 1500.0), "multipoint", 6500, "Alone, the port at 7,500 ft takes up to 1,"),
        (live(950, measured=2500.0), "multipoint", 7500, "The rest enters by a leak"),
        (live(965, measured=2500.0), "multipoint", 6500, "The rest enters at 6,500 ft"),
        (live(500), "no_injection", None, "The first to pass gas, at 7,500 ft, needs 8"),
        (live(500, measured=990.0), "no_injection", None, "metered gas may be going through a leak"),
        (live(950, measured=4.0), "no_injection", None, "look for a plugged port"),
        (live(950, 0.0, measured=12.0), "no_injection", None, "No lift gas is sent"),
        (live(770), "unknown", None, "so near the tubing's computed pressure"),
        (live(770, measured=1000.0), "single_point", 7500, "can only be entering at 7,500 ft"),
        (live(950, shut_in=True), "unknown", None, "shut in"),
        (live(950, casing_pressure=None), "unknown", None, "it has no tags.casing_pressure"),
        (live(950, wellhead_pressure=-3.0), "unknown", None, "Its wellhead pressure is not known"),
        (live(950, setpoint=None), "unknown", None, "neither its meter nor its setpoint"),
    ],
)
def test_where_gas_enters(state, verdict, depth, reason):
    diagnosis = diagnosed(state)
    assert (diagnosis.state, diagnosis.injection_depth) == (verdict, depth)
    assert reason in diagnosis.reason
    assert diagnosis.needs_work == (verdict in ("multipoint", "no_injection") and state.setpoint > 0)


def test_the_most_useful_rate_of_the_worked_example():
    """The orifice passes 996 Mscf/d at 950 psig and 1,166 at 1,000, and the valve above opens at 973."""
    assert diagnosed(live(950, measured=996.0)).max_useful_rate == pytest.approx(1077, rel=0.03)
    assert diagnosed(live(950)).max_useful_rate == pytest.approx(1077, rel=0.07)


def test_at_the_most_useful_rate_the_port_needs_just_the_pressure_that_opens_the_valve_above():
    most = diagnosed(live(950)).max_useful_rate

    def profile(casing_psig):
        return diagnosed(live(casing_psig, most)).profile.valves

    casing = brentq(lambda psig: profile(psig)[3].throughput - most, 900, 1000, xtol=0.1)
    above = profile(casing)[2]
    assert above.annulus_pressure == pytest.approx(above.opening_pressure, abs=1.5)


def test_a_lone_orifice_has_no_most_useful_rate():
    diagnosis = diagnosed(live(950), valves=valve_string()[3:])
    assert (diagnosis.state, diagnosis.max_useful_rate) == ("single_point", None)


def test_the_tubings_pressure_at_each_valve_is_that_of_a_well_so_deep():
    valves, oil = diagnosed(live(950), water_gravity=1.07, oil_api=32).profile.valves, oil_at(7500)
    for valve in valves:
        # With as little gas as this in the oil, it hardly matters that the lift gas could dissolve.
        expected = bottomhole_pressure(
            oil_stb_d=oil,
            water_stb_d=oil,
            gas_mscf_d=1000 + 0.2 * oil,
            wellhead_psia=214.7,
            depth_ft=valve.depth,
            tubing_id_in=2.441,
            oil_api=32,
            gas_gravity=0.7,
            wellhead_f=100,
            bottomhole_f=100 + valve.depth / 100,
        )
        assert valve.tubing_pressure == pytest.approx(expected, rel=0.005)


def test_a_weak_upper_valve_costs_the_oil_that_deep_injection_would_add():
    diagnosis = diagnosed(live(700), valves=WEAK_VALVE)
    assert (diagnosis.state, diagnosis.injection_depth, diagnosis.needs_work) == ("single_point", 5000, True)
    assert diagnosis.extra_oil == pytest.approx(oil_at(7500) - oil_at(5000), rel=0.01)
    assert "None reaches 7,500 ft" in diagnosis.reason
    assert diagnosed(live(500)).extra_oil == pytest.approx(oil_at(7500) - oil_at(7500, 0.0), rel=0.01)
    assert 0 < diagnosed(live(1000)).extra_oil < oil_at(7500) - oil_at(6500)


def test_the_model_injects_at_the_deepest_valve_or_at_the_depth_found():
    settings = settings_of(valved_document([valved_well(valves=WEAK_VALVE[::-1]), valved_well("B")]))
    snapshot = Snapshot(time=NOW, wells=(live(700), live(965, name="B")), limits=())
    case = Case(np.full(2, 1000.0))
    assert NetworkSimulator(settings).simulate(case).oil == pytest.approx([oil_at(7500)] * 2)
    as_found = with_injection_depths(settings, diagnose(settings, snapshot))
    assert NetworkSimulator(as_found).simulate(case).oil == pytest.approx([oil_at(5000), oil_at(7500)])


def test_heading_is_likely_with_little_gas_a_large_port_or_a_large_annulus():
    usual = diagnosed(live(950))
    assert usual.stable
    assert "takes the annulus to hold 3 times" in usual.reason
    below, above = (diagnosed(live(950, share * usual.min_stable_rate)) for share in (0.97, 1.03))
    assert (below.stable, above.stable) == (False, True)
    assert below.min_stable_rate == pytest.approx(usual.min_stable_rate, rel=0.01)
    assert diagnosed(live(900), valves=valve_string(orifice=0.375), casing_diameter=8.5).stable is False
    assert diagnosed(live(950), casing_diameter=6.276).min_stable_rate > 1.1 * usual.min_stable_rate


def test_a_port_in_critical_flow_is_stable():
    valves = [{"depth": 7500, "port_diameter": 0.08}]
    assert diagnosed(live(2000, 260.0), valves=valves, productivity_index=0.05, casing_diameter=12).stable


def test_a_deviated_well_is_judged_at_true_depths_and_reported_at_measured_ones():
    valves = [valve | {"depth": 2 * valve["depth"] - 2000} for valve in valve_string()]
    diagnosis = diagnosed(live(950), depth=None, survey=[[2000, 2000], [13_000, 7500]], valves=valves)
    upright = diagnosed(live(950)).profile.valves
    assert (diagnosis.state, diagnosis.injection_depth) == ("single_point", 13_000)
    for key in ("vertical_depth", "annulus_pressure", "closing_pressure"):
        assert [getattr(v, key) for v in diagnosis.profile.valves] == [getattr(v, key) for v in upright]


def test_metric_settings_give_the_same_diagnosis():
    sizes = {"depth": FT, "port_diameter": 25.4, "port_ratio": 1, "test_rack_pressure": PSI}
    well = valved_well(
        reservoir_pressure=2000 * PSI,
        productivity_index=0.3 * STB / PSI,
        wellhead_temperature=68 / 1.8,
        reservoir_temperature=143 / 1.8,
        depth=7500 * FT,
        tubing_diameter=2.441 * 25.4,
        valves=[{key: figure * sizes[key] for key, figure in valve.items()} for valve in valve_string()],
    ) | {"gor": 0.2 * MSCF / STB, "max_rate": 3000 * MSCF}
    document = valved_document([well]) | {"field": {"units": "metric"}}
    state = live(0, 1000 * MSCF, casing_pressure=964.7 * PSI, wellhead_pressure=214.7 * PSI)
    metric, field = diagnosed(state, document), diagnosed(live(950))
    assert metric.injection_depth == pytest.approx(7500 * FT)
    rates = [metric.max_useful_rate / MSCF, metric.min_stable_rate / MSCF]
    assert rates == pytest.approx([field.max_useful_rate, field.min_stable_rate], rel=0.005)


def test_a_well_on_a_lift_table(tmp_path):
    def on_table(casing_psig, **keys):
        keys = dict.fromkeys(("tubing_diameter", "wellhead_temperature", "reservoir_temperature")) | keys
        source = WELL.write(tmp_path)
        return diagnosed(
            live(casing_psig), folder=tmp_path, lift_table=source, productivity_index=0.05, **keys
        )

    assert (on_table(880).state, on_table(880).injection_depth) == ("single_point", 7500)
    assert on_table(1090).state == "multipoint"
    assert "temperatures, which are only assumed" in on_table(960).reason
    known = {"wellhead_temperature": 100, "reservoir_temperature": 175}
    assert on_table(950, **known).state == "single_point"
    multipoint = on_table(1000, **known)
    assert (multipoint.state, multipoint.needs_work, multipoint.extra_oil > 0) == ("multipoint", True, True)


def test_a_well_on_a_table_loses_to_a_weak_valve_what_the_tubing_behind_the_table_would(tmp_path):
    well = valved_well(valves=WEAK_VALVE, lift_table=traced_table(tmp_path))
    settings = parse_settings(valved_document([well]), tmp_path)
    (found,) = diagnose(settings, Snapshot(time=NOW, wells=(live(700),), limits=()))
    assert found.injection_depth == 5000
    assert found.extra_oil == pytest.approx(oil_at(7500) - oil_at(5000), rel=0.2)
    sound, weak = (
        NetworkSimulator(each).simulate(Case(np.array([1000.0]))).oil[0]
        for each in (settings, with_injection_depths(settings, [found]))
    )
    assert sound == pytest.approx(oil_at(7500), rel=0.02)
    assert sound - weak == pytest.approx(found.extra_oil, rel=0.01)


def test_gas_that_enters_above_a_tables_depth_needs_its_points_of_no_lift_too(tmp_path):
    source = WELL.failing_at(np.s_[..., 0]).write(tmp_path)

    def outcome(**depths):
        well = valved_well(valves=None, lift_table=source, **depths)
        simulator = NetworkSimulator(parse_settings(valved_document([well]), tmp_path))
        return simulator.outcome(Case(np.array([1000.0])))

    assert outcome(valve_depth=5000).oil > 0
    assert "failed point" in str(outcome(valve_depth=5000, table_valve_depth=6500))


def test_a_failed_point_of_a_table_gives_no_diagnosis(tmp_path):
    diagnosis = diagnosed(
        live(950), folder=tmp_path, lift_table=WELL.failing_at(np.s_[..., 1]).write(tmp_path)
    )
    assert (diagnosis.state, diagnosis.profile) == ("unknown", None)


@pytest.mark.parametrize(
    ("completion", "reason"),
    [
        ({}, "All gas enters at 7,500 ft"),
        ({"valves": None}, "no completion.valves"),
        ({"depth": None, "tubing_diameter": None}, "without completion.tubing_diameter, completion.depth"),
        (
            {"valves": [{"depth": 7000, "port_diameter": 6.35}]},
            "port_diameter: 6.35 is outside 0.04 to 1.5 in",
        ),
    ],
)
def test_no_network_is_needed_but_the_tubing_is(completion, reason):
    document = valved_document([valved_well(**completion)], simulator={"fluid": {"gas_gravity": 0.7}})
    assert reason in diagnosed(live(950), document).reason


def test_a_bad_tag_is_named_and_wells_without_valves_are_left_out():
    tagged = valved_well() | {"tags": {"setpoint": "ns=2;s=SP", "casing_pressure": "ns=2;s=CHP"}}
    settings = settings_of(valved_document([tagged, valved_well("B", valves=None)]))
    reading = TagReading(
        tag="CHP", role="casing_pressure", well="A", quality="stale", problem="it is 3 h old"
    )
    states = live(950, casing_pressure=None), live(950, name="B")
    (diagnosis,) = diagnose(settings, Snapshot(time=NOW, wells=states, limits=(), tags=(reading,)))
    assert diagnosis.reason == "Its casing pressure is not known: it is 3 h old."


def test_any_readings_give_a_diagnosis_that_can_be_stored():
    rng, states = np.random.default_rng(15), set()
    for _ in range(30):
        rate = float(rng.choice([0, 1e-6, 600, 1000, 1000, 5e4]))
        state = live(
            rng.choice([-14, 600, 900, 930, 950, 1100, 9000]) + rng.uniform(0, 60),
            rate,
            wellhead_pressure=float(rng.choice([1, 100, 150, 200, 3000])),
            measured=rng.choice([None, -5.0, rate, 3 * rate]),
        )
        reservoir, productivity = float(rng.choice([300, 2000, 6000])), 10 ** rng.uniform(-1.5, 0.7)
        diagnosis = diagnosed(state, reservoir_pressure=reservoir, productivity_index=productivity)
        assert Diagnosis.model_validate_json(diagnosis.model_dump_json()) == diagnosis
        assert "nan" not in diagnosis.reason
        states.add(diagnosis.state)
    assert len(states) >= 3


@pytest.mark.parametrize(
    ("completion", "cause"),
    [
        ({"valve_depth": 7000}, "give either valves or valve_depth"),
        ({"depth": 7000}, "the deepest of valves (7500) lies past the foot"),
        ({"valves": valve_string() * 2}, "two are at the same depth"),
        (
            {"valves": [{"depth": 900, "port_diameter": 0.25, "test_rack_pressure": 900}]},
            "needs its port_ratio",
        ),
        ({"casing_diameter": 2.5}, "leaves no room"),
    ],
)
def test_an_impossible_string(completion, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        settings_of(valved_document([valved_well(**completion)]))


def test_a_wells_valves_replace_a_default_valve_depth():
    document = valved_document([valved_well()], well_defaults={"completion": {"valve_depth": 7000}})
    assert parse_settings(document, Path()).wells[0].completion.deepest_injection == 7500
