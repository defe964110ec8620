"""Metrics against what is stored, on a clock that the tests move."""

import threading
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from advisor.daemon.reload import console_certificate_ends
from advisor.field.snapshot import TagReading
from advisor.service.metrics import scrape
from advisor.service.runtime import Runtime
from advisor.settings.web import WebSettings
from advisor.store.records import CycleRun
from advisor.store.store import open_store
from tests.support.console import running_console
from tests.support.daemons import Samples
from tests.support.opcua_secured import identity
from tests.support.records import add_person


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path) as console:
        console.add_past_tests()
        yield console


def read(console):
    return Samples(console.runtime.metrics().decode())


def approve(console, advice_id, name="ana"):
    return console.runtime.approval_service.approve(advice_id, add_person(console.store, name), console.now)


def test_before_any_cycle_what_is_unknown_is_absent_and_counts_are_zero(console):
    metrics = read(console)
    unknown = ["last_good_cycle_age_seconds", "gain_per_day", "well_current_lift_gas", "approval_age_seconds"]
    unknown += ["last_cycle_failed", "tags", "limit", "historian_up", "certificate_expiry_timestamp_seconds"]
    assert [name for name in unknown if f"advisor_{name}" in metrics.text.replace("limits", "")] == []
    assert [metrics(name) for name in ("cycles_total", "writes_total", "approvals_waiting")] == [0, 0, 0]
    assert all(sample.name.startswith("advisor_") for sample in metrics.all)


def test_the_figures_are_those_of_the_stored_advice(console):
    advice = console.cycle().recommendation
    console.wait(minutes=5)
    metrics = read(console)
    assert metrics("last_good_cycle_age_seconds") == metrics("approval_age_seconds", awaits="decision") == 300
    assert metrics("gain_per_day") == pytest.approx(advice.value.gain) and advice.value.gain > 0
    assert metrics("simulations_total") == metrics("last_cycle_simulations") == advice.simulations
    for well, model in zip(advice.wells, console.store.cycles.latest_calibration().models, strict=True):
        assert metrics("well_current_lift_gas", well=well.name, unit="Mscf/d") == well.current
        assert metrics("well_recommended_lift_gas", well=well.name) == well.recommended
        assert metrics("well_model_error_ratio", well=well.name) == model.error_pct / 100
        assert metrics("well_test_age_seconds", well=well.name) == 7 * 86400 + 301
    assert metrics("well_measured_lift_gas") is None
    for limit in advice.limits:
        assert metrics("limit", limit=limit.name) == limit.limit
        assert metrics("limit_used", limit=limit.name, at="recommended") == limit.used
        assert metrics("limit_shadow_price", limit=limit.name) == limit.shadow_price


def failed_cycle(console, monkeypatch, gas=None, scatter=0.0, **changes):
    """The plant is read, and nothing more works. `changes` are to wells' states, by name."""
    sound = type(console.plant).snapshot(console.plant, console.now)
    wells = tuple(well.model_copy(update=changes.get(well.name, {})) for well in sound.wells)
    supply = sound.limits[0].model_copy(update={"limit": gas or sound.limits[0].limit, "scatter": scatter})
    read_as = {"wells": wells, "limits": (supply, *sound.limits[1:])}
    with monkeypatch.context() as patch:
        patch.setattr(console.plant, "snapshot", lambda now: sound.model_copy(update=read_as | {"time": now}))
        patch.setattr(console.plant, "well_tests", lambda *_: 1 / 0)
        assert console.cycle().status == "failed"
    return read(console)


@pytest.mark.parametrize("advised_before", [False, True])
def test_the_gas_gauges_follow_the_reading_when_cycles_fail(console, monkeypatch, advised_before):
    if advised_before:
        console.cycle()
    tripped = failed_cycle(console, monkeypatch, gas=100, W1={"lift_gas": 700, "hold_reason": "a bad tag"})
    assert (tripped("limit"), tripped("limit_used", at="current"), tripped("outside_limits")) == (
        100,
        2200,
        1,
    )
    assert (tripped("well_held"), tripped("well_held", well="W1")) == (1, 1)
    assert tripped("well_test_age_seconds", well="W1") == pytest.approx(7 * 86400, abs=5)
    assert tripped.text.count("# TYPE advisor_limit_used ") == 1
    supplies = [(2000, 0), (1990, 0), (1990, 15), (1980, 15)]
    assert [failed_cycle(console, monkeypatch, *one)("outside_limits") for one in supplies] == [0, 1, 0, 1]


@pytest.mark.parametrize("stream", ["water", "liquid", "total_gas"])
def test_a_limit_on_production_is_judged_on_the_stored_curves_when_cycles_fail(console, monkeypatch, stream):
    def truth(rates):
        wells = console.runtime.settings.wells
        oil = sum(float(well.curve.oil_at(np.array(rate))) for well, rate in zip(wells, rates, strict=True))
        return {"water": oil / 4, "liquid": 1.25 * oil, "total_gas": 0.3 * oil + sum(rates)}[stream]

    def limit_to(most):
        console.reload(limits={"lift_gas": 9000, stream: most})

    # No cycle has succeeded yet, so the tests must tell, or else the settings' curves.
    for days_on in (0, 400):
        console.wait(days=days_on)
        for share, is_outside in ((0.9, 1), (1.02, 0)):
            limit_to(share * truth([500] * 4))
            metrics = failed_cycle(console, monkeypatch)
            assert metrics("limit_used", limit=stream) == pytest.approx(truth([500] * 4), rel=0.02)
            assert metrics("outside_limits") == is_outside
    console.add_past_tests()
    console.cycle()
    assert failed_cycle(console, monkeypatch)("outside_limits") == 0
    raised = failed_cycle(console, monkeypatch, **{f"W{n}": {"lift_gas": 1200} for n in range(1, 5)})
    assert raised("limit_used", limit=stream, at="current") == pytest.approx(truth([1200] * 4), rel=0.02)
    assert raised("outside_limits") == 1
    limit_to(0.9 * truth([500] * 4))
    assert failed_cycle(console, monkeypatch)("outside_limits") == 1
    assert failed_cycle(console, monkeypatch, W4={"shut_in": True, "lift_gas": 0})("outside_limits") == 0


def test_wells_of_unknown_flow_leave_a_limit_unknown_unless_the_others_break_it(console, monkeypatch):
    wells = console.document["wells"]
    untested = wells[0] | {"name": "New", "water_cut_pct": None}
    console.plant.rates["New"] = 500.0
    for water, is_outside in ((10, 1), (9000, None)):
        console.reload(wells=[*wells, untested], limits={"lift_gas": 9000, "water": water})
        assert failed_cycle(console, monkeypatch)("outside_limits") == is_outside


def test_a_trip_shows_while_its_cycle_still_runs(console, monkeypatch):
    console.cycle()
    assert read(console)("outside_limits") == 0
    console.plant.rates["W1"], seen = 900.0, []
    usual = console.plant.well_tests
    monkeypatch.setattr(
        console.plant, "well_tests", lambda *given: seen.append(read(console)) or usual(*given)
    )
    console.cycle()
    assert [metrics("outside_limits") for metrics in (*seen, read(console))] == [1, 1]


def test_a_restart_changes_no_stored_figure(console):
    approve(console, console.cycle().id)
    console.wait(minutes=3)
    with open_store(console.runtime.settings) as store:
        restarted = Runtime(console.runtime.settings, store, lambda: console.now).metrics()
    stored = [text.partition(b"advisor_database_up 1")[2] for text in (console.runtime.metrics(), restarted)]
    assert stored[0] == stored[1]
    assert Samples(restarted.decode())("decisions_total", decision="approved") == 1


def test_waiting_follows_a_decision_through_two_people(console):
    def waiting():
        samples = [one for one in read(console).all if one.name == "advisor_approval_age_seconds"]
        assert read(console)("approvals_waiting") == len(samples)
        return {sample.labels["awaits"]: sample.value for sample in samples}

    console.reload(writes={"mode": "after_approval", "second_person": True})
    advice_id = console.cycle().id
    approve(console, advice_id)
    console.wait(minutes=1)
    assert waiting() == {"second_person": 60}
    approve(console, advice_id, "bo")
    assert (list(waiting()), read(console)("gain_per_day")) == (["daemon"], 0)
    console.wait(minutes=10)
    assert waiting() == {}


@pytest.mark.parametrize("hours", [2, -2])
def test_rates_go_unknown_when_they_are_old_or_from_the_future(console, hours):
    console.cycle()
    assert read(console)("well_current_lift_gas") > 0
    console.wait(hours=hours)
    metrics = read(console)
    assert {metrics(name) for name in ("well_current_lift_gas", "limit_used", "gain_per_day")} == {None}
    assert metrics("last_good_cycle_age_seconds") == (7200 if hours > 0 else None)


def test_rates_found_under_other_units_are_not_shown(console):
    console.cycle()
    read(console)
    console.reload(field=console.document["field"] | {"units": "metric"})
    assert {read(console)(name) for name in ("well_current_lift_gas", "well_recommended_lift_gas")} == {None}


def test_a_bad_setpoint_is_absent_and_its_tag_is_named(console, monkeypatch):
    sound, tag = console.plant.snapshot(console.now + timedelta(seconds=1)), 'ns=2;s="W1"\\SP\n'
    held = sound.wells[0].model_copy(update={"setpoint": None, "hold_reason": "its setpoint is bad"})
    reading = TagReading(tag=tag, role="setpoint", well=held.name, quality="bad")
    faulty = sound.model_copy(update={"wells": (held, *sound.wells[1:]), "tags": (reading, reading)})
    monkeypatch.setattr(console.plant, "snapshot", lambda now: faulty)
    console.cycle()
    metrics = read(console)
    assert (metrics("well_current_lift_gas", well=held.name), metrics("well_held", well=held.name)) == (
        None,
        1,
    )
    assert [sample.labels["tag"] for sample in metrics.all if sample.name == "advisor_tag_good"] == [tag]
    assert (metrics("tag_good"), metrics("tags", quality="stale")) == (0, 0)


def test_a_stage_of_many_minutes_keeps_its_length(console):
    """prometheus-client's histograms would put all beyond 10 s in one bucket."""
    for seconds in (600.0, 900.0):
        times = {"started": console.now, "ended": console.now, "stage_seconds": {"optimize": seconds}}
        console.store.cycles.save_failed(
            CycleRun(trigger="schedule", fingerprint="", **times), "optimize", "x"
        )
    metrics = read(console)
    assert metrics("last_cycle_stage_seconds", stage="optimize") == 900
    assert (metrics("cycle_stage_seconds_sum"), metrics("cycle_stage_seconds_count")) == (1500, 2)
    assert metrics("cycle_failures_total", stage="optimize") == metrics("cycles_total", outcome="failed") == 2


def test_certificates_of_the_historian_and_the_console(console, tmp_path):
    client, served = identity("client", days=(-9, -1)), identity("console", days=(-1, 20))
    client.save(tmp_path / "pki", "client")
    console.reload(historian={"url": "opc.tcp://127.0.0.1:4840"})
    web = WebSettings(tls_certificate=served.save(tmp_path, "console"), tls_key=tmp_path / "console.key")
    console.runtime.console_certificate_ends = console_certificate_ends(web)
    for name, one in (("historian.client", client), ("console", served)):
        ends = read(console)("certificate_expiry_timestamp_seconds", certificate=name)
        assert ends == one.certificate.not_valid_after_utc.timestamp()


def test_a_database_that_hangs_is_down_and_holds_one_thread(console, monkeypatch):
    released, waiting = threading.Event(), []
    monkeypatch.setattr(scrape, "_PATIENCE_S", 0.05)
    engine = console.store.database.engine
    sa.event.listen(engine, "begin", lambda _: (waiting.append(1), released.wait(60)), once=False)
    try:
        assert [read(console)("database_up") for _ in range(5)] == [0] * 5
        assert len(waiting) <= 1
    finally:
        released.set()
    monkeypatch.undo()
    assert read(console)("database_up") == 1


def test_a_scrape_between_cycles_opens_no_stored_document(console):
    console.cycle()
    first, queries = read(console), []
    sa.event.listen(
        console.store.database.engine, "before_cursor_execute", lambda *call: queries.append(call[2])
    )
    assert read(console)("well_recommended_lift_gas") == first("well_recommended_lift_gas")
    assert 0 < len(queries) < 12 and not [query for query in queries if "blobs" in query]
