"""A tag that is late, slow or poisonous costs at most its own well."""

import time

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError

from advisor.plant import servers
from tests.support.opcua_scripted import ago
from tests.support.opcua_servers import PlantServer, tag
from tests.support.three_wells import SETPOINTS, like_well, trend_rows

WAITING = "BadWaitingForInitialData"


def held(snapshot):
    return {state.name: state.hold_reason for state in snapshot.wells if state.hold_reason}


def asks_for(parameters, name):
    return any(
        (item.NodeId.Identifier, item.AttributeId) == (name, ua.AttributeIds.Value)
        for item in parameters.NodesToRead
    )


def with_pressures(site, **historian):
    for name in SETPOINTS:
        site.plant.add(f"{name}.P", 200.5, history=trend_rows(lambda age: 200 + age % 3))
    wells = [like_well(name, {"pressure": f"{name}.P"}) for name in SETPOINTS]
    return site.configure(historian=historian, wells=wells)


def test_a_value_that_is_late_in_each_session_is_waited_for(site, plant):
    first_asked = {}

    def answer_late(parameters):
        if asks_for(parameters, "Q"):
            waited_s = time.monotonic() - first_asked.setdefault(plant.sessions_opened, time.monotonic())
            plant.set("Q", 301.0, "Good" if waited_s > 0.2 else WAITING)

    plant.add("Q")
    plant.read_script = answer_late
    site.configure({"measured": "Q"})
    assert [site.snapshot().wells[1].measured for _ in range(2)] == [301, 301]


def test_a_tag_that_keeps_waiting_holds_only_its_own_well(site, plant, monkeypatch):
    monkeypatch.setattr(servers, "_WAITS_FOR_FIRST_VALUE_S", (0.01, 0.01))
    plant.add("Q", status=WAITING)
    assert list(held(site.configure({"measured": "Q"}).snapshot())) == ["W2"]


def test_one_slow_trend_holds_only_its_own_well(site, plant):
    plant.history_delays_s = {"W2.P": 60}
    rates, warnings = with_pressures(site, timeout="2s").advise()
    assert rates == pytest.approx([650, 300, 650], abs=3) and f"{tag('W2.P')} has no readable" in warnings


def test_one_slow_archive_keeps_out_only_its_own_wells_tests(site, plant):
    for name in SETPOINTS:
        plant.add(f"{name}.Lift", history=[(ago(days=1), 400.0)])
        plant.add(f"{name}.Oil", history=[(ago(days=1), 860.0)])
    wells = [like_well(n, {"test_lift_gas": f"{n}.Lift", "test_oil": f"{n}.Oil"}) for n in SETPOINTS]
    plant.history_delays_s = {"W2.Oil": 60}
    _, warnings = site.configure(historian={"timeout": "2s"}, wells=wells).advise()
    assert [test.well for test in site.store.well_tests.read()] == ["W1", "W3"] and tag("W2.Oil") in warnings


def test_a_tag_that_fails_its_whole_request_holds_only_its_own_well(site, plant):
    def fail(parameters):
        if asks_for(parameters, "Q"):
            raise ServiceError(ua.StatusCodes.BadInternalError)

    plant.add("Q", 300.0)
    plant.read_script = fail
    assert list(held(site.configure({"measured": "Q"}).snapshot())) == ["W2"]


def test_a_session_that_lapses_while_the_other_server_is_read_is_opened_again(site, plant):
    with PlantServer() as control:
        for name, rate in SETPOINTS.items():
            control.add(name + ".SP", rate, status="BadDeviceFailure" if name == "W3" else "Good")

        async def end_sessions():
            for session in list(control.server.iserver._external_sessions.values()):
                await session.close_session()

        def answer_too_late(details, item, rows):
            control.run(end_sessions())
            return ua.HistoryReadResult(HistoryData=ua.HistoryData(rows))

        plant.history_script = answer_too_late
        second = {"url": control.url, "security": "none", "timeout": "60s"}
        assert list(held(with_pressures(site, setpoint_server=second).snapshot())) == ["W3"]
        assert control.sessions_opened == 2
