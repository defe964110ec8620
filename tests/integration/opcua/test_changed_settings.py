"""A change of names or units never silently drops a lock or a test."""

import pytest

from advisor.approval.operator_actions import OperatorActions
from advisor.approval.service import ApprovalService
from advisor.field.errors import InputError
from advisor.field.well_tests import WellTest
from advisor.service.cycle import utc_now
from advisor.service.replay import replay
from advisor.service.restate import Restater
from tests.support.daemons import Daemon, daemon_document, lay_out
from tests.support.opcua_scripted import ago
from tests.support.opcua_servers import tag
from tests.support.records import add_person
from tests.support.three_wells import SETPOINTS, like_well

TESTS = {50: (600, 900), 40: (1000, 936), 30: (800, 923), 20: (1200, 944), 10: (300, 826)}
SM3_PER_MSCF = 28.262


def renamed(**keys):
    return [like_well("W1"), like_well("W2A", {"setpoint": "W2.SP"}, **keys), like_well("W3")]


@pytest.fixture
def ana(site):
    """Has imported five tests of W2, and locked it."""
    tests = [WellTest(well="W2", time=ago(days=age), lift_gas=q, oil=oil) for age, (q, oil) in TESTS.items()]
    site.store.well_tests.upsert(tests, utc_now())
    person = add_person(site.store, "ana", "engineer")
    OperatorActions(site.store, site.settings).lock("W2", person, "wireline", utc_now())
    site.advise()
    return person


def verdicts(site):
    return [(test.well, test.accepted) for test in site.store.well_tests.read()]


def test_former_names_carry_a_wells_lock_and_tests_over_and_back(site, ana):
    rates, warnings = site.configure(wells=renamed(former_names=["W2"])).advise()
    assert rates[1] == 300 and "former_names" not in warnings
    assert verdicts(site) == [("W2A", True)] * 5
    assert replay(site.settings, site.store, 1, utc_now()).same
    assert site.configure().advise()[0][1] == 300 and verdicts(site) == [("W2", True)] * 5


def test_what_is_done_under_the_new_name_reaches_what_was_stored_under_the_old(site, ana):
    site.configure(wells=renamed(former_names=["W2"]))
    actions, tests = OperatorActions(site.store, site.settings), site.store.well_tests
    actions.unlock("W2A", ana, utc_now())
    actions.overrule("W2A", ago(days=10), "reject", ana, utc_now())
    tests.upsert([WellTest(well="W2A", time=ago(days=50), lift_gas=600, oil=901)], utc_now())
    assert site.advise()[0][1] > 400
    assert [(test.oil, test.accepted) for test in tests.page(well="W2A")[::4]] == [(826, False), (901, True)]
    assert len(tests.page()) == 5


def test_a_renamed_wells_tests_in_the_historian_are_not_stored_twice(site, plant):
    plant.add("Lift", history=[(ago(days=age), float(q)) for age, (q, _) in TESTS.items()])
    plant.add("Oil", history=[(ago(days=age), float(oil)) for age, (_, oil) in TESTS.items()])
    plant.add("Which", "W2", "String", history=[(ago(days=60), "W2")])
    tags = {"well": tag("Which"), "test_lift_gas": tag("Lift"), "test_oil": tag("Oil")}
    historian = {"separators": [{"name": "V-1", "well_named": "with-results", **tags}]}
    site.configure(historian=historian).advise()
    site.configure(historian=historian, wells=renamed(former_names=["W2"])).advise()
    assert verdicts(site) == [("W2A", True)] * 5


def test_without_former_names_a_warning_names_all_that_is_left_behind(site, ana):
    site.store.state.put_routing({"W2": "west"})
    _, warnings = site.configure(wells=renamed()).advise()
    assert "W2 is not in the settings" in warnings
    assert "a lock by ana, 5 well tests, a routing to west" in warnings
    site.configure(wells=renamed(former_names=["W2"]))
    assert site.store.state.routing()["W2A"] == "west"


def test_a_move_approved_before_a_rename_is_seen_when_it_is_keyed_in(site, plant):
    advice, person = site.cycle(), add_person(site.store, "ana")
    ApprovalService(site.store, site.settings, Restater(site.settings)).approve(advice.id, person, utc_now())
    for well in advice.recommendation.wells:
        plant.set(f"{well.name}.SP", well.recommended)
    site.configure(wells=renamed(former_names=["W2"])).advise()
    assert site.store.approvals.state(advice.id) == "applied"


def test_a_former_name_cannot_belong_to_two_wells(site):
    with pytest.raises(InputError, match="W1 is in the former_names of W2A, but also names W1"):
        site.configure(wells=renamed(former_names=["W1"]))


def in_metric(site, unit):
    bounds = {"min_rate": 100 * SM3_PER_MSCF, "max_rate": 1500 * SM3_PER_MSCF, "gor": 89}
    bounds["curve"] = {"c1": -79.7, "c2": -0.000563, "c3": 0, "c4": 23.85}
    wells = [like_well(n, {"setpoint": {"tag": tag(f"{n}.SP"), "unit": unit}}, **bounds) for n in SETPOINTS]
    field, limits = {"name": "test", "units": "metric"}, {"lift_gas": 1600 * SM3_PER_MSCF}
    return site.configure(wells=wells, field=field, limits=limits)


def test_new_units_are_taken_only_once_the_settings_and_tags_are_converted(site, ana):
    only_the_word = site.configure(field={"name": "test", "units": "metric"}).cycle()
    assert only_the_word.status == "failed" and "max_rate" in only_the_word.summary
    assert "would be misread: the setpoints" in in_metric(site, None).cycle().summary
    assert verdicts(site) == [("W2", True)] * 5
    rates, warnings = in_metric(site, "Mscf/d").advise()
    assert rates[1] == pytest.approx(300 * SM3_PER_MSCF, rel=1e-4) and "are now metric" in warnings
    assert verdicts(site) == [("W2", True)] * 5
    assert "are now metric" not in site.advise()[1]


def test_neither_a_reload_nor_a_restart_reinterprets_the_plant_in_other_units(plant, tmp_path):
    with Daemon(tmp_path, daemon_document(lay_out(plant).url)) as daemon:
        advice = daemon.pending()
        said = daemon.reload(field={"name": "test", "units": "metric"})
        assert "the old settings stay" in said and "field.units cannot change" in said
        assert daemon.cycle().fingerprint == advice.fingerprint
        daemon.stop()
        assert daemon.launch().exit_status() == 2
        assert daemon.logged("would be misread")
