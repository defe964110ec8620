"""The same reading and writing against a second stack."""

import json
from contextlib import suppress
from datetime import timedelta

import pytest

from advisor.plant.browsing import find_nodes
from advisor.plant.certificates import PresentedCertificate, create_client_certificate
from advisor.plant.errors import PlantUnavailable, WriteRefused
from advisor.plant.historian import Historian
from advisor.plant.writer import SetpointWriter
from connectors.opcua.history import HistoryReader
from tests.support.opcua_scripted import NOW, ago, session_with
from tests.support.opcua_servers import PeerServer, peer_node, plant_settings, tag, well
from tests.support.waiting import wait_for

TIMES = [ago(days=25 - day) for day in range(25)]
MANY = [f"Many{number}" for number in range(30)]


@pytest.fixture(scope="module")
def peer():
    counted = [(time, float(day)) for day, time in enumerate(TIMES)]
    oil = [(time + timedelta(seconds=3), 800.0 + day) for day, time in enumerate(TIMES)]
    oil[7] = (oil[7][0], 999.0, "BadSensorFailure")
    nodes = [
        peer_node("W1.SP", 400, "Float", writable=True),
        peer_node("W2.SP", 500, "Int32", writable=True),
        peer_node("W3.SP", 600, status="BadSensorFailure"),
        peer_node("Hourly.SP", 600, unit="cubic_metre_per_hour"),
        peer_node("Lift", history=[(time, 400.0 + day) for day, time in enumerate(TIMES)]),
        peer_node("Oil", history=oil),
        peer_node("Water", history=[(ago(days=400), 12.0)]),
        peer_node("Dense", history=[(ago(seconds=10 * (360 - step)), float(step)) for step in range(360)]),
        *(peer_node(name, history=counted) for name in MANY),
    ]
    quirks = {
        "maxHistoryPage": 10,
        "maxNodesPerRead": 20,
        "padNamespaces": 3,
        "rejectTimestampedWrites": True,
    }
    with PeerServer(nodes, **quirks) as server:
        yield server


@pytest.fixture
def settings(peer, tmp_path):
    tested = well("W1", {"test_lift_gas": "Lift", "test_oil": "Oil", "test_water": "Water"})
    return plant_settings(tmp_path, peer.url, [tested, *map(well, ("W2", "W3", "Hourly", "Unknown"))])


def test_every_page_of_many_tags_comes_though_the_point_is_reused(peer):
    with session_with(peer) as session:
        reader = HistoryReader(session, 600)
        whole = reader.between(map(tag, MANY), TIMES[0], TIMES[-1])
        last = reader.last_until(map(tag, MANY), TIMES[12] + timedelta(hours=1))
    for name in MANY:
        assert [row.sample.value for row in whole[tag(name)].rows] == list(range(25))
        assert [row.sample.value for row in last[tag(name)].rows] == [12]


def test_a_dense_trend_is_sampled_to_its_end(peer):
    with session_with(peer) as session:
        rows = HistoryReader(session, 600).spread([tag("Dense")], ago(hours=1), NOW)[tag("Dense")].rows
    assert 40 < len(rows) < 100 and rows[-1].sample.value > 350


def test_a_cycles_reading_is_right_and_writes_nothing(peer, settings):
    writes_before = peer.writes
    historian = Historian(settings)
    reasons = {state.name: state.hold_reason for state in historian.snapshot(NOW).wells}
    assert reasons["W1"] is None and reasons["W2"] is None
    assert "W3.SP has bad quality: BadSensorFailure" in reasons["W3"]
    assert "m³/h on the server" in reasons["Hourly"]
    assert "no such tag" in reasons["Unknown"]
    collected = historian.well_tests(NOW, None)
    expected = [(400 + day, 800 + day, 12) for day in range(25) if day != 7]
    assert [(test.lift_gas, test.oil, test.water) for test in collected.tests] == expected
    assert len(historian.well_tests(NOW, json.loads(json.dumps(collected.cursor))).tests) == 14
    access = {(row.owner, row.role): (row.has_history, row.writable) for row in historian.check(NOW)}
    assert (access["W1", "setpoint"], access["W1", "test_oil"]) == ((False, True), (True, False))
    assert peer.writes == writes_before


def test_float_and_int32_setpoints_are_written_and_read_back(peer, settings):
    with SetpointWriter(settings) as writer:
        for name in ("W1", "W2"):
            assert writer.write(name, 512.3) == pytest.approx(writer.read_back(name).setpoint)
        with pytest.raises(WriteRefused, match=r"nothing was sent.*not writable"):
            writer.write("W3", 512.3)
    sent = [(write.data_type, write.value, write.timestamped, write.status) for write in peer.writes[:2]]
    assert sent == [("Float", pytest.approx(512.3), False, "Good"), ("Int32", 512, False, "Good")]


def test_search_finds_tags_by_namespace_uri(settings):
    found = find_nodes(settings, "historian", None, "w*.sp", None, 10).nodes
    assert [(node.path, node.tag) for node in found] == [
        (f"Plant/W{n}.SP", tag(f"W{n}.SP")) for n in (1, 2, 3)
    ]


def test_a_tags_properties_and_archive_settings_are_not_listed(settings):
    for name in ("Oil", "Hourly.SP"):
        assert find_nodes(settings, "historian", tag(name), None, None, 10).nodes == []


def test_the_client_certificate_works_once_each_side_trusts_the_other(tmp_path):
    with PeerServer([peer_node("W1.SP", 400)], secured=True) as peer:
        settings = plant_settings(tmp_path, peer.url, [well("W1")], {"security": "sign-and-encrypt"})
        create_client_certificate(settings, "historian", timedelta(days=30), replace=False)
        PresentedCertificate(settings, "historian").trust()
        with pytest.raises(PlantUnavailable, match="client certificate"):
            Historian(settings).snapshot(NOW)
        (rejected,) = (peer.folder / "applications/rejected").iterdir()
        rejected.rename(peer.folder / "applications/trusted/certs" / rejected.name)

        def setpoint():
            with suppress(PlantUnavailable):
                return Historian(settings).snapshot(NOW).wells[0].setpoint

        assert wait_for(setpoint, "the server to notice its trust list") == 400
