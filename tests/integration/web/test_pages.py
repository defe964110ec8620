"""Wells, history, health, and the advice beyond setpoints."""

from datetime import UTC, datetime, timedelta

import pytest

from advisor.field.errors import Refusal
from advisor.field.recommendation import Reroute, RoutingAdvice
from advisor.field.snapshot import TagReading
from advisor.field.well_tests import WellTest
from advisor.service.continuity import Trigger
from advisor.service.cycle import CutShort, Cycle
from tests.support.console import Page
from tests.support.records import make_run

PAGES = (
    "/",
    "/wells",
    "/well?name=W1",
    "/trips",
    "/routing",
    "/tests",
    "/proof",
    "/recommendations",
    "/audit",
    "/health",
)


def fail_a_cycle(console):
    console.plant.fault = Refusal("the historian did not answer")
    failed = console.cycle()
    console.plant.fault = None
    return failed


def test_every_page_stands_before_the_first_cycle_and_after_a_failed_one(console):
    viewer = console.visitor("viewer")
    assert "No advice yet" in viewer.page("/")
    assert all("The last cycle failed" not in viewer.page(path) for path in PAGES)
    failed = fail_a_cycle(console)
    for path in (*PAGES, f"/recommendations/{failed.id}"):
        assert "The last cycle failed. The historian did not answer" in viewer.page(path)


def test_stale_data_is_said_on_every_page_until_a_cycle_succeeds(console):
    console.cycle()
    viewer = console.visitor("viewer")
    console.wait(minutes=29)
    assert "Stale data" not in viewer.page("/")
    console.wait(minutes=11)
    for path in PAGES:
        assert "Stale data. The last good cycle read the plant 40 min ago, at 12:00 UTC." in viewer.page(path)
    console.cycle()
    assert "Stale data" not in viewer.page("/")


def test_health_lists_bad_tags_and_cycles_and_can_ask_for_one(console):
    console.plant.bad_tag = TagReading(
        tag="W2.PV", role="measured", well="W2", quality="frozen", problem="flat"
    )
    console.cycle()
    fail_a_cycle(console)
    operator = console.visitor("operator")
    health = operator.page("/health")
    assert "4 of 5 tags were good" in health
    assert health.row("W2.PV") == ["Frozen", "W2", "Measured", "W2.PV", "flat"]
    assert "Failed at stage read the historian did not answer" in health
    operator.post("/health/cycle")
    assert console.store.state.take_cycle_request() == "command"


def test_history_pages_through_everything_once_and_filters_by_plant_day(console):
    console.reload(field={"units": "field", "timezone": "Asia/Tokyo"})
    for _ in range(120):
        console.store.cycles.save_failed(make_run(console.runtime.settings, console.now), "read", "Down.")
        console.wait(hours=1)
    console.cycle()
    viewer, seen, path = console.visitor("viewer"), [], "/recommendations?status=failed&since=&until="
    while path:
        page = viewer.page(path)
        seen, path = seen + [row[0] for row in page.rows[1:]], page.older()
    assert seen == [f"#{number}" for number in range(120, 0, -1)]
    day = viewer.page("/recommendations", since="2026-03-02", until="2026-03-02").rows[1:]
    assert (len(day), day[0][1], day[-1][1]) == (24, "2026-03-02 23:00 JST", "2026-03-02 00:00 JST")


def test_old_advice_keeps_its_own_units_when_the_fields_change(console):
    entry, viewer = console.cycle(), console.visitor("viewer")
    console.reload(field={"units": "metric"})
    assert "Sm3" not in viewer.page(f"/recommendations/{entry.id}")
    assert viewer.page("/wells").row("W1")[2:4] == ["–", "–"]


def test_a_lock_ends_on_the_plants_clock_and_holds_the_well(console):
    console.reload(field={"units": "field", "timezone": "America/Sao_Paulo"})
    console.cycle()
    operator = console.visitor("operator")
    assert "in the past" in Page.of(
        operator.post("/well/lock?name=W4", reason="x", until="2026-03-01T08:00"), 400
    )
    operator.post("/well/lock?name=W4", reason="Wireline.", until="2026-03-01T18:00")
    assert console.store.locks.active(console.now)[0].until == datetime(2026, 3, 1, 21, tzinfo=UTC)
    assert "Locked since this advice was made: W4" in operator.page("/")
    console.cycle()
    assert operator.page("/wells").row("W4")[1] == "Held"
    operator.post("/well/unlock?name=W4")
    assert console.store.locks.active(console.now) == ()


def test_a_well_shows_its_curve_and_an_engineer_overrules_a_test(console):
    console.add_past_tests()
    slipped = WellTest(well="W2", time=console.now - timedelta(days=3), lift_gas=500, oil=5800)
    console.store.well_tests.upsert([slipped], console.now)
    console.cycle()
    engineer = console.visitor("engineer")
    page = engineer.page("/well", name="W2")
    for legend in ("80% band", "Accepted test", "Rejected test", "Current, 500 Mscf/d", "Advised, "):
        assert legend in page
    assert page.row("5,800")[6].startswith("Rejected")
    engineer.post("/well/overrule?name=W2", time=page.values("time")[0], verdict="accept", reason="Checked.")
    assert console.store.well_tests.get("W2", slipped.time).overruled == "accept"
    assert "Leave to screening" in engineer.page("/well", name="W2")
    engineer.post("/well/overrule?name=W2", time=page.values("time")[0], verdict="screen")
    assert console.store.well_tests.get("W2", slipped.time).overruled is None


def test_the_trip_table_gives_each_well_its_rates_in_the_order_of_cutting(console):
    console.plan_for_trips()
    advice, viewer = console.cycle().recommendation, console.visitor("viewer")
    plan, names = advice.supply_plan, [well.name for well in advice.wells]
    page = viewer.page("/trips")
    assert "Value against available gas" in page
    assert len(plan.cut_order) > 1
    for rank, name in enumerate(plan.cut_order, start=1):
        cut, restore, well, _, *rates = page.rows[rank]
        assert (cut, restore, well) == (str(rank), str(len(plan.cut_order) + 1 - rank), name)
        assert rates == [f"{level.rates[names.index(name)]:,.0f}" for level in plan.levels]
    assert viewer.api("/trips")["restore_order"] == list(reversed(plan.cut_order))


def test_the_next_tests_are_ranked(console):
    console.add_past_tests()
    wanted = [test.well for test in console.cycle().recommendation.next_tests]
    viewer = console.visitor("viewer")
    assert wanted
    assert [row[1] for row in viewer.page("/tests").rows[1 : len(wanted) + 1]] == wanted
    assert [test["well"] for test in viewer.api("/next-tests")["tests"]] == wanted


def test_routing_is_confirmed_by_an_operator_and_voids_the_advice_made_before(console):
    console.reload(
        wells=[well | {"manifold": "M1", "routes": ["M1", "M2"]} for well in console.document["wells"]]
    )
    first, settings = console.cycle(), console.runtime.settings
    moves = [Reroute(well="W2", current="M1", recommended="M2")]
    routing = RoutingAdvice(moves=moves, extra_gain=1234, rates={"W2": 777}, simulations=9)
    advice, inputs = (
        first.recommendation.model_copy(update={"routing": routing}),
        console.store.advice.inputs(first.id),
    )
    entry = console.store.cycles.save(make_run(settings, console.now), advice, inputs, [], settings)
    operator, path = console.visitor("operator"), f"/recommendations/{entry.id}/routing"
    assert "would add 1,234 $/d" in operator.page("/")
    assert operator.page("/routing").row("W2") == ["W2", "M1", "M2", "777"]
    assert operator.api("/routing")["proposal"]["extra_gain"] == 1234
    assert "Tick the box" in Page.of(operator.post(path), 400)

    operator.post(path, moved="on")
    assert operator.api("/routing") == {
        "present": {"W1": "M1", "W2": "M2", "W3": "M1", "W4": "M1"},
        "proposal": None,
        "advice_id": None,
    }
    assert console.entry(entry.id).status == "superseded"
    operator.post("/routing", well="W2", manifold="M1")
    assert operator.page("/routing").row("W2")[1] == "M1"
    operator.post("/routing/search")
    assert console.store.state.take_cycle_request() == "routing_study"


def test_a_routing_search_that_is_cut_short_is_no_failed_cycle(console):
    routed = [well | {"manifold": "M1", "routes": ["M1", "M2"]} for well in console.document["wells"]]
    console.reload(wells=routed)
    entry = console.cycle()
    search = Cycle(
        console.runtime.settings,
        console.store,
        console.plant,
        Trigger.ROUTING_STUDY,
        clock=lambda: console.now,
        progress=lambda *_: search.cancel("the gas supply changed"),
    )
    with pytest.raises(CutShort, match="the gas supply changed"):
        search.run()
    viewer = console.visitor("viewer")
    assert "failed" not in viewer.page("/")
    assert [cycle["advice_id"] for cycle in viewer.api("/cycles")] == [entry.id]


def test_proof_waits_for_tests_and_then_sets_realised_beside_predicted(console):
    console.add_past_tests()
    entry, operator = console.cycle(), console.visitor("operator")
    operator.approve(entry.id)
    console.plant.rates = {well.name: well.recommended for well in entry.recommendation.wells}
    console.cycle()
    assert operator.page("/proof").row(f"#{entry.id}")[2:4] == [f"+{entry.gain:,.0f}", "–"]
    console.wait(hours=1)
    console.store.well_tests.upsert(console.plant.test_round(console.now, console.plant.rates), console.now)
    console.cycle()
    [proof] = operator.api("/proof")
    assert proof["low"] < proof["realised"] < proof["high"]
    row = operator.page("/proof").row(f"#{entry.id}")
    assert row[3] == f"+{proof['realised']:,.0f}"
    assert row[-1].endswith(proof["verdict"])


def test_a_run_shows_its_convergence_and_replays_to_the_same_answer(console):
    entry, viewer = console.cycle(), console.visitor("viewer")
    assert "Best gain so far" in viewer.page(f"/recommendations/{entry.id}")
    assert "The answer is the same" in Page.of(viewer.post(f"/recommendations/{entry.id}/replay"))
    assert viewer.api(f"/recommendations/{entry.id}/replay")["same"] is True


def test_the_audit_page_shows_each_rate_in_its_own_unit_and_other_text_as_it_is(console):
    console.store.audit.append(console.now, "ana", "approve", well="W1", old=1500.0, new="x", unit="Sm3/d")
    (row,) = (row for row in console.visitor("viewer").page("/audit", user="ana").rows if "W1" in row)
    assert row[5:7] == ["1,500 Sm3/d", "x"]


def test_the_audit_page_finds_tampering(console):
    viewer = console.visitor("viewer")
    assert "is intact" in Page.of(viewer.post("/audit/verify"))
    console.store.state.put("audit_head", [9, "another end"])
    assert "was tampered with" in Page.of(viewer.post("/audit/verify"))


def test_advice_whose_detail_was_dropped_still_has_a_page(console, monkeypatch):
    monkeypatch.setattr("advisor.store.retention.ALWAYS_KEPT_CYCLES", 1)
    entry = console.cycle()
    console.wait(days=100)
    console.cycle()
    console.store.apply_retention(console.now)
    assert "no longer kept" in console.visitor("viewer").page(f"/recommendations/{entry.id}")


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
def test_odd_addresses_get_a_clear_refusal(console, prefix):
    viewer, huge = console.visitor("viewer"), "9" * 40
    answers = {
        "/nowhere": 404,
        "/recommendations/77": 404,
        f"/recommendations/{huge}": 404,
        "/recommendations/x": 400,
        "/recommendations?status=odd": 400,
        "/recommendations?since=0001-01-01": 400,
        "/recommendations?until=9999-12-31": 400,
        f"/recommendations?before={huge}": 200,
        f"/audit?advice=-{huge}": 200,
        "/audit?user=%00": 400,
        "/audit?user=%ff%27--": 200,
        "/tests?offset=-1": 400,
        f"/tests?offset={huge}": 200,
    }
    assert {path: viewer.get(prefix + path).status_code for path in answers} == answers
