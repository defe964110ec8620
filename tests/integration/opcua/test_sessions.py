import asyncio
import logging
import socket
import threading
import time

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError

from advisor.plant.errors import PlantUnavailable
from advisor.plant.historian import Historian
from connectors.opcua.errors import OpcUaError
from connectors.opcua.read import read_values
from tests.support.opcua_scripted import NOW, session_with
from tests.support.opcua_servers import NAMESPACE, PlantServer, plant_settings, tag, well
from tests.support.waiting import free_port


def test_a_failed_sensors_number_is_not_handed_out(plant):
    plant.add("A", 7.0, status="BadSensorFailure")
    plant.add("B", 8.0, status="GoodLocalOverride")
    with session_with(plant) as session:
        samples = read_values(session, [tag("A"), tag("B"), tag("C"), "nsu=urn:other;s=A", "ns=99999;i=1"])
    assert {(sample.value, sample.status) for sample in samples.values()} == {
        (None, "BadSensorFailure"),
        (8.0, "GoodLocalOverride"),
        (None, "BadNodeIdUnknown"),
        (None, "BadNamespaceUnknown"),
        (None, "BadNodeIdInvalid"),
    }


def test_namespaces_are_resolved_anew_after_a_restart(plant, tmp_path):
    plant.add("W1.SP", 400.0)
    historian = Historian(plant_settings(tmp_path, plant.url, [well("W1")]))
    assert historian.snapshot(NOW).wells[0].setpoint == 400
    plant.stop()
    with PlantServer(plant.port, pad_namespaces=2) as restarted:
        restarted.add("W1.SP", 500.0)
        assert restarted.namespace_index != plant.namespace_index
        assert historian.snapshot(NOW).wells[0].setpoint == 500


def test_a_tag_may_be_named_by_index_and_hold_semicolons(plant):
    plant.add("a;b=c", 3.0)
    tags = [f"ns={plant.namespace_index};s=a;b=c", f"nsu={NAMESPACE};s=a;b=c"]
    with session_with(plant) as session:
        assert [sample.value for sample in read_values(session, tags).values()] == [3.0, 3.0]


@pytest.mark.parametrize("declared", [True, False])
def test_reads_are_split_to_what_the_server_takes(plant, declared):
    limit = ua.NodeId(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
    refused = []

    def declare(count):
        plant.run(
            plant.server.write_attribute_value(limit, ua.DataValue(ua.Variant(count, ua.VariantType.UInt32)))
        )

    def refuse_large(parameters):
        if len(parameters.NodesToRead) > 2:
            refused.append(parameters)
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)

    for number in range(9):
        plant.add(f"T{number}", float(number))
    plant.read_script = refuse_large
    declare(2 if declared else 0)
    try:
        with session_with(plant) as session:
            samples = read_values(session, [tag(f"T{number}") for number in range(9)])
    finally:
        declare(0)
    assert [sample.value for sample in samples.values()] == list(range(9))
    assert bool(refused) != declared


def stall_once(plant, wait):
    def script(parameters):
        plant.read_script = None
        wait()

    plant.read_script = script


def test_a_stall_that_would_trip_asyncuas_watchdog_is_waited_out(plant):
    plant.add("A", 1.0)
    with session_with(plant) as session:
        stall_once(plant, lambda: time.sleep(2.6))
        for _ in range(2):
            assert read_values(session, [tag("A")])[tag("A")].value == 1.0


def test_a_server_that_never_answers_times_out_by_name(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"opc.tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(PlantUnavailable, match=rf"{url}, connecting: no answer within 0.2 s"):
            Historian(plant_settings(tmp_path, url, [well("W1")], {"timeout": "0.2s"})).snapshot(NOW)


def test_a_server_that_is_down_is_named_without_a_traceback_or_a_thread_left(tmp_path, caplog):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    with caplog.at_level(logging.DEBUG), pytest.raises(PlantUnavailable, match=f"{url}.*connection refused"):
        Historian(plant_settings(tmp_path, url, [well("W1")])).snapshot(NOW)
    assert not [record for record in caplog.records if record.exc_info or record.name.startswith("asyncua")]
    assert "opcua" not in [thread.name for thread in threading.enumerate()]


def test_a_connection_lost_in_a_session_is_an_error_in_words(plant):
    with session_with(plant) as session:
        plant.stop()
        with pytest.raises(OpcUaError, match="closed the connection"):
            read_values(session, [tag("A")])


def test_each_call_has_its_own_session_and_works_inside_an_event_loop(plant, tmp_path):
    plant.add("W1.SP", 400.0)
    historian = Historian(plant_settings(tmp_path, plant.url, [well("W1")]))

    async def twice():
        return [historian.snapshot(NOW).wells[0].setpoint for _ in range(2)]

    assert asyncio.run(twice()) == [400, 400]
    assert plant.sessions_opened == 2
    assert not plant.server.iserver._external_sessions
