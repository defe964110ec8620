from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from advisor.approval.accounts import Accounts
from advisor.approval.operator_actions import OperatorActions
from advisor.approval.roles import Principal
from advisor.approval.service import ApprovalService
from advisor.daemon.wiring import historian_for
from advisor.demo.true_field import TrueField
from advisor.field.errors import Refusal
from advisor.field.well_tests import WellTest
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle, utc_now
from advisor.service.proofs import Proofs
from advisor.service.replay import replay
from advisor.service.restate import Restater
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support import simulated_year
from tests.support.advice import log_well, rates_of
from tests.support.opcua_servers import PlantServer, plant_settings, tag, well

OPERATOR = Principal(name="op", role=Role.OPERATOR)
TRUE_SIZES = {"A": 300, "B": 100, "C": 200}
TEST_RATES = (150, 600, 250, 900, 400, 120, 700, 300)


@pytest.fixture(scope="module")
def server():
    with PlantServer() as running:
        yield running


class Site:
    """Three wells that the settings think alike, and whose tests show that they are not."""

    def __init__(self, server, folder):
        server.reset()
        self.server, self.folder = server, folder
        server.add("Gas", 1200.0)
        times = [datetime.now(UTC) - timedelta(days=2 + 3 * n) for n in range(len(TEST_RATES))]
        for name, size in TRUE_SIZES.items():
            server.add(f"{name}.SP", 400.0, writable=True)
            server.add(f"{name}.Lift", history=list(zip(times, map(float, TEST_RATES), strict=True)))
            server.add(
                f"{name}.Oil", history=list(zip(times, (size * np.log1p(TEST_RATES)).tolist(), strict=True))
            )
        self.configure()
        self.store = open_store(self.settings)

    def configure(self, url=None, **sections):
        curve = log_well("", 200)["curve"]
        wells = [
            well(n, {"test_lift_gas": f"{n}.Lift", "test_oil": f"{n}.Oil"}, curve=curve) for n in TRUE_SIZES
        ]
        limits = {"lift_gas": {"tag": tag("Gas")}}
        self.settings = plant_settings(self.folder, url or self.server.url, wells, limits=limits, **sections)

    def cycle(self, trigger=Trigger.SCHEDULE):
        return Cycle(self.settings, self.store, historian_for(self.settings, self.store), trigger).run()

    def approval_service(self):
        Accounts(self.store).add_user(OPERATOR.name, OPERATOR.role, "a long password", utc_now())
        return ApprovalService(self.store, self.settings, Restater(self.settings))


@pytest.fixture
def site(server, tmp_path):
    made = Site(server, tmp_path)
    yield made
    made.store.close()
    assert not server.writes


def test_advice_follows_the_well_tests_and_can_be_replayed(site):
    stored = site.cycle()
    assert stored.status == "pending"
    assert rates_of(stored.recommendation) == pytest.approx([600, 200, 400], abs=25)
    assert stored.fingerprint == site.settings.fingerprint()
    assert len(site.store.advice.tests_used(stored.id)) == 24

    # Neither the plant nor today's settings bear on a replay.
    site.server.set("Gas", 500.0)
    site.configure(prices={"oil": 1})
    again = replay(site.settings, site.store, stored.id, utc_now())
    assert again.same
    assert again.recommendation == stored.recommendation


def test_an_unchanged_plant_keeps_its_advice_and_a_changed_one_gets_new(site):
    first = site.cycle()
    assert [site.cycle().id for _ in range(2)] == [first.id] * 2
    assert site.store.cycles.latest().simulations <= 3
    site.server.set("Gas", 900.0)
    after_trip = site.cycle()
    assert after_trip.recommendation.restores_limits
    assert rates_of(after_trip.recommendation).sum() <= 900
    assert site.store.advice.get(first.id, utc_now()).status == "superseded"
    assert replay(site.settings, site.store, after_trip.id, utc_now()).same


def test_the_daily_routing_search_does_not_delay_the_advice_for_a_trip(site):
    routes = {"manifold": "M1", "routes": ("M1", "M2")}
    wells = tuple(one.model_copy(update=routes) for one in site.settings.wells)
    site.settings = site.settings.model_copy(update={"wells": wells})
    site.cycle(Trigger.START)
    site.server.set("Gas", 900.0)
    searched = []
    for _ in range(3):
        site.cycle()
        searched.append(site.store.cycles.latest_inputs().search_routing)
    assert searched == [False, True, False]


def test_a_margin_is_left_under_a_supply_tag(site):
    site.configure(advice={"gas_margin_pct": 2})
    advice = site.cycle().recommendation
    assert 1170 <= advice.limits[0].used <= 1176
    assert (advice.limits[0].limit, advice.restores_limits) == (1200, False)


def test_rejected_advice_comes_back_only_when_asked_for(site):
    first = site.cycle()
    site.approval_service().reject(first.id, OPERATOR, "not tonight", utc_now())
    assert (site.cycle().id, site.store.advice.pending(utc_now())) == (first.id, None)
    assert site.cycle(Trigger.COMMAND).status == "pending"


def test_followed_advice_is_noted_and_awaits_its_proof(site):
    first = site.cycle()
    site.approval_service().approve(first.id, OPERATOR, utc_now())
    for advised in first.recommendation.wells:
        site.server.set(f"{advised.name}.SP", advised.recommended)
    assert site.cycle().status == "no_change"
    assert site.store.advice.get(first.id, utc_now()).status == "applied"
    proofs = Proofs(site.settings, site.store)
    (proof,) = proofs.newest_first(utc_now())
    assert (proof.id, proof.outcome) == (first.id, "untested")
    assert proof.predicted == pytest.approx(first.recommendation.value.gain)

    site.cycle()
    assert proofs.newest_first(utc_now()) == [proof]
    rate = first.recommendation.wells[0].recommended
    oil = TRUE_SIZES["A"] * np.log1p(rate)
    site.store.well_tests.upsert(
        [WellTest(well="A", time=utc_now(), lift_gas=rate, oil=oil, source="file")], utc_now()
    )
    site.cycle()
    assert [later.wells_tested for later in proofs.newest_first(utc_now())] == [1]


def test_a_cycle_stores_the_proofs_and_judges_again_only_on_new_evidence(site, monkeypatch):
    first = site.cycle()
    site.approval_service().approve(first.id, OPERATOR, utc_now())
    for advised in first.recommendation.wells:
        site.server.set(f"{advised.name}.SP", advised.recommended)
    site.cycle()
    with monkeypatch.context() as patch:
        patch.delattr("advisor.service.proofs.realised_gain")
        site.cycle()
        assert [one.id for one in Proofs(site.settings, site.store).newest_first(utc_now())] == [first.id]
    rate = first.recommendation.wells[0].recommended
    test = WellTest(well="A", time=utc_now(), lift_gas=rate, oil=TRUE_SIZES["A"] * np.log1p(rate))
    site.store.well_tests.upsert([test], utc_now())
    assert [one.wells_tested for one in Proofs(site.settings, site.store).up_to_date(utc_now())] == [1]

    wells = [well("Z", former_names=["A"]), well("B"), well("C")]
    renamed = plant_settings(site.folder, site.server.url, wells)
    with open_store(renamed) as store:
        assert [one.wells_tested for one in Proofs(renamed, store).newest_first(utc_now())] == [1]


def test_a_subset_is_simulated_again(site):
    first, approval_service = site.cycle(), site.approval_service()
    lowered = approval_service.preview(first.id, utc_now(), ["B"])
    assert not lowered.problems
    assert lowered.recommendation.value.gain == pytest.approx(first.recommendation.wells[1].gain)
    assert lowered.recommendation.limits[0].used == 800 + first.recommendation.wells[1].recommended
    assert approval_service.preview(first.id, utc_now(), ["A"]).problems


def test_a_lock_holds_its_well(site):
    site.approval_service()
    OperatorActions(site.store, site.settings).lock("B", OPERATOR, "wireline", utc_now())
    held = site.cycle().recommendation.wells[1]
    assert (held.recommended, held.reason) == (400, "Held: locked by op: wireline")


@pytest.mark.parametrize("fault", ["bad", "unknown"])
def test_a_faulty_setpoint_is_named_and_its_well_left_alone(site, fault):
    site.server.set("B.SP", 5.0, "BadSensorFailure") if fault == "bad" else site.server.remove("B.SP")
    advice = site.cycle().recommendation
    assert advice.wells[1].action == "hold"
    assert advice.wells[1].current > 5
    assert any("B.SP" in warning for warning in advice.warnings)


def test_a_failed_cycle_is_stored_with_its_cause_and_the_next_runs(site):
    site.server.set("Gas", 1200.0, "BadSensorFailure")
    failed = site.cycle()
    assert (failed.status, failed.recommendation) == ("failed", None)
    assert "Gas" in failed.summary
    with pytest.raises(Refusal, match="failed cycle"):
        replay(site.settings, site.store, failed.id, utc_now())
    site.server.set("Gas", 200.0)
    assert "short by 40 Mscf/d" in site.cycle().summary
    site.server.set("Gas", 1200.0)
    assert site.cycle().status == "pending"


def test_two_simulated_months_earn_most_of_the_possible_gain(tmp_path):
    policies = (simulated_year.never_changing, simulated_year.adviser, simulated_year.oracle)
    least, ours, most = (
        simulated_year.run(p, tmp_path, TrueField("smooth32", simulated_year.BORN, 0), days=60, step_days=15)
        for p in policies
    )
    assert ours.earned - least.earned >= 0.85 * (most.earned - least.earned)
    assert ours.days_over_a_limit == 0
