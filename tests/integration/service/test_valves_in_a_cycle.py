import tomllib
from datetime import timedelta

import numpy as np
import pytest
import tomli_w

from advisor.daemon.wiring import historian_for
from advisor.field.well_tests import WellTest
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle, utc_now
from advisor.service.replay import replay
from advisor.service.restate import Restater
from advisor.settings.load import load_settings, parse_settings
from advisor.simulate.simulator import Case
from advisor.store.store import open_store
from tests.support.advice import rates_of
from tests.support.cli import advisor_json, run_advisor
from tests.support.networks import network_of
from tests.support.opcua_servers import PlantServer, tag
from tests.support.valves import diagnosed, live, valve_string, valved_document, valved_well

CASING_PSIG = {"Weak": 700.0, "Sound": 950.0, "Plain": 950.0}
WELLS = [
    valved_well("Weak", valves=valve_string(test_rack_psig=(1020, 650, 980))),
    valved_well("Sound"),
    valved_well("Plain", valves=None),
]


@pytest.fixture(scope="module")
def server():
    with PlantServer() as running:
        yield running


@pytest.fixture
def config(server, tmp_path):
    server.reset()
    for name, casing in CASING_PSIG.items():
        server.add(f"{name}.SP", 1000.0, writable=True)
        server.add(f"{name}.CHP", casing)
        server.add(f"{name}.THP", 200.0)

    def tags(name):
        ends = {"casing_pressure": "CHP", "wellhead_pressure": "THP"}
        gauges = {role: {"tag": tag(f"{name}.{end}"), "unit": "psig"} for role, end in ends.items()}
        return {"tags": {"setpoint": tag(f"{name}.SP"), **gauges}}

    wells = [well | tags(well["name"]) for well in WELLS]
    document = valved_document(wells, 2700, historian={"url": server.url, "security": "none"})
    (tmp_path / "advisor.toml").write_text(tomli_w.dumps(document))
    yield tmp_path / "advisor.toml"
    assert not server.writes


def test_the_diagnose_command_reads_live_pressures_and_stores_nothing(config):
    weak, sound, plain = advisor_json("diagnose", "-c", config)
    assert (weak["well"], weak["state"], weak["injection_depth"]) == ("Weak", "single_point", 5000)
    assert (sound["injection_depth"], sound["stable"]) == (7500, True)
    assert sound["max_useful_rate"] == pytest.approx(1077, rel=0.07)
    assert (plain["state"], plain["reason"]) == ("unknown", "Its settings give no completion.valves.")
    assert "All gas enters at 7,500 ft" in run_advisor("diagnose", "-c", config).stdout
    assert list(config.parent.iterdir()) == [config]


def test_advice_its_replay_and_its_restatement_inject_at_the_depth_found(config):
    settings = load_settings(config)
    with open_store(settings) as store:
        stored = Cycle(settings, store, historian_for(settings, store), Trigger.COMMAND).run()
        inputs, advice = store.advice.inputs(stored.id), stored.recommendation
        assert replay(settings, store, stored.id, utc_now()).same
    assert [(each.well, each.injection_depth) for each in inputs.diagnoses] == [
        ("Weak", 5000),
        ("Sound", 7500),
    ]

    truth = network_of(valved_document([valved_well("Weak", valves=None, valve_depth=5000), *WELLS[1:]]))

    def true_value(rates):
        return 70 * truth.simulate(Case(np.array(rates))).oil.sum()

    assert advice.value.recommended == pytest.approx(true_value(rates_of(advice)), rel=1e-3)
    restated = Restater(settings)(advice, inputs, dict.fromkeys(CASING_PSIG, 900.0))
    assert restated.value.recommended == pytest.approx(true_value([900.0] * 3), rel=1e-3)


def cycle(settings, store):
    stored = Cycle(settings, store, historian_for(settings, store), Trigger.COMMAND).run()
    return stored.recommendation, store.cycles.latest_inputs().diagnoses


def test_a_lost_pressure_leaves_the_models_gas_where_it_was_last_found(config, server):
    settings = load_settings(config)
    with open_store(settings) as store:
        first, _ = cycle(settings, store)
        server.set("Weak.CHP", float("nan"))
        cycle(settings, store)
        later, (weak, _) = cycle(settings, store)
    assert (weak.state, weak.injection_depth, weak.needs_work) == ("unknown", 5000, True)
    assert "The model keeps 5,000 ft, as found on" in weak.reason
    assert later.value.current == pytest.approx(first.value.current)
    assert "Lift gas does not all enter at the deepest valve of Weak." in later.warnings


def test_once_a_cycle_has_calibrated_a_well_its_tubing_is_computed_from_its_tests(config):
    settings, now = load_settings(config), utc_now()
    weaker = valved_well("Sound", productivity_index=0.18)
    flows = network_of(valved_document([weaker])).simulate(Case(np.array([1000.0])))
    rates = {"lift_gas": 1000, "oil": flows.oil[0], "gas": flows.gas[0], "water": flows.water[0]}
    with open_store(settings) as store:
        tests = [WellTest(well="Sound", time=now - timedelta(weeks=n), **rates) for n in range(1, 6)]
        store.well_tests.upsert(tests, now)
        cycle(settings, store)
        _, (_, sound) = cycle(settings, store)
    true, as_set = (diagnosed(live(950), productivity_index=index) for index in (0.18, 0.3))
    true, as_set, found = (each.profile.valves[-1].tubing_pressure for each in (true, as_set, sound))
    assert abs(found - true) < 0.4 * abs(as_set - true)
    printed = advisor_json("diagnose", "-c", config)[1]["profile"]["valves"][-1]["tubing_pressure"]
    assert printed == pytest.approx(found, rel=1e-3)


def test_the_range_that_advice_keeps_to_has_a_margin_and_ignores_noise(config, server):
    settings, found = load_settings(config), []
    with open_store(settings) as store:
        for wellhead_psig in (200.0, 203.0, 300.0):
            server.set("Sound.THP", wellhead_psig)
            found.append(cycle(settings, store)[1][1])
    first, noisy, changed = found
    assert first.min_stable_rate < first.advisable_rates[0] < first.advisable_rates[1] < first.max_useful_rate
    assert noisy.max_useful_rate != first.max_useful_rate
    assert noisy.advisable_rates == first.advisable_rates
    assert changed.advisable_rates[1] < changed.max_useful_rate < first.advisable_rates[1]


def advised(config, supply, **changes):
    """A cycle's advice and diagnoses, by well, with other keys for some wells."""
    document = tomllib.loads(config.read_text()) | {"limits": {"lift_gas": supply}}
    wells = [well | changes.get(well["name"], {}) for well in document["wells"]]
    settings = parse_settings(document | {"wells": wells}, config.parent)
    with open_store(settings) as store:
        advice, diagnoses = cycle(settings, store)
    return advice, {well.name: well for well in advice.wells}, {each.well: each for each in diagnoses}


def test_with_gas_to_spare_no_well_is_raised_until_an_upper_valve_opens(config, server):
    for name in CASING_PSIG:
        server.set(f"{name}.SP", 700.0)
    _, wells, found = advised(config, 9000)
    most = found["Sound"].max_useful_rate
    assert 0.95 * most < wells["Sound"].recommended < most < 0.9 * wells["Plain"].recommended
    assert "open an upper valve" in wells["Sound"].reason


def test_a_well_is_cut_into_heading_only_when_a_limit_demands_it(config, server):
    for name, rate in (("Weak", 0.0), ("Sound", 1000.0), ("Plain", 0.0)):
        server.set(f"{name}.SP", rate)
    rich = {"Plain": {"completion": WELLS[2]["completion"] | {"productivity_index": 3}}}
    advice, wells, found = advised(config, 1000, **rich)
    least = found["Sound"].min_stable_rate
    assert least < wells["Sound"].recommended < 1.05 * least
    assert not any("into casing heading" in warning for warning in advice.warnings)

    advice, wells, _ = advised(config, 0.5 * least, **rich)
    assert wells["Sound"].recommended <= 0.5 * least
    assert any("into casing heading: Sound" in warning for warning in advice.warnings)


def test_a_well_whose_valves_pass_no_gas_is_offered_no_more(config, server):
    server.set("Sound.SP", 300.0)
    server.set("Sound.CHP", 400.0)
    advice, wells, found = advised(config, 9000)
    assert (found["Sound"].state, wells["Sound"].recommended) == ("no_injection", 300)
    assert "No gas seems to pass the valves, so no more is advised for Sound." in advice.warnings
