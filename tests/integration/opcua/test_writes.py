import pytest

from advisor.plant.errors import WriteRefused, WriteUncertain
from advisor.plant.writer import SetpointWriter
from tests.support.opcua_servers import Write, plant_settings, tag, well
from tests.support.waiting import wait_for


@pytest.fixture
def writer_for(plant, tmp_path):
    return lambda *wells, **historian: SetpointWriter(plant_settings(tmp_path, plant.url, wells, historian))


@pytest.fixture
def writer(plant, writer_for):
    plant.add("W1.SP", 400.0, writable=True)
    with writer_for(well("W1")) as writer:
        yield writer


@pytest.mark.parametrize(
    ("data_type", "held"), [("Double", 512.7), ("Float", 512.7000122070312), ("Int32", 512), ("UInt16", 512)]
)
def test_a_write_has_the_nodes_type_and_no_timestamp(plant, writer_for, data_type, held):
    plant.add("W1.SP", 400, data_type, writable=True)
    with writer_for(well("W1")) as writer:
        planned = writer.representable("W1", 512.7)
        assert plant.writes == []
        assert writer.write("W1", 512.7) == planned
        assert planned == held == writer.read_back("W1").setpoint
    assert plant.writes == [Write("W1.SP", held, data_type, False, "Good")]


def test_a_rate_is_converted_to_the_tags_unit_and_keeps_its_whole_number(plant, writer_for):
    plant.add("W1.SP", 400, "Int32", writable=True, unit="Sm³/h")
    with writer_for(well("W1", {"setpoint": {"tag": tag("W1.SP"), "unit": "Sm3/h"}})) as writer:
        assert writer.write("W1", 1000) == pytest.approx(999.5, abs=0.1)
        for rate in range(500, 530):
            held = writer.representable("W1", rate)
            assert writer.representable("W1", held) == held
    assert plant.applied() == [("W1.SP", 1177)]


def test_a_whole_number_is_not_rounded_below_the_wells_minimum(plant, writer_for):
    plant.add("W1.SP", 400, "Int32", writable=True)
    with writer_for(well("W1", min_rate=80.5)) as writer:
        assert [writer.representable("W1", rate) for rate in (80.5, 0)] == [81, 0]


@pytest.mark.parametrize("rate", [float("nan"), float("inf"), -1.0, 40000.0])
def test_a_number_that_the_node_should_not_hold_is_never_sent(plant, writer_for, rate):
    plant.add("W1.SP", 400, "Int16", writable=True)
    with writer_for(well("W1")) as writer, pytest.raises(WriteRefused):
        writer.write("W1", rate)
    assert plant.writes == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Text", "one number"),
        ("Missing", "no such tag"),
        ("Hourly", "Sm3/h on the server"),
        ("W9", "not a well"),
    ],
)
def test_nothing_is_sent_to_a_doubtful_node(plant, writer_for, name, cause):
    plant.add("Text.SP", "400", "String", writable=True)
    plant.add("Hourly.SP", 400.0, writable=True, unit="Sm3/h")
    with (
        writer_for(*map(well, ("Text", "Missing", "Hourly"))) as writer,
        pytest.raises(WriteRefused, match=cause),
    ):
        writer.write(name, 500)
    assert plant.writes == []


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("BadOutOfRange", WriteRefused),
        ("BadUserAccessDenied", WriteRefused),
        ("BadTimeout", WriteUncertain),
        ("BadCommunicationError", WriteUncertain),
        ("drop", WriteUncertain),
        ("apply-then-drop", WriteUncertain),
    ],
)
def test_a_failed_write_is_told_apart_from_a_doubtful_one_and_not_repeated(plant, writer, fault, error):
    plant.fail_write("W1.SP", fault)
    with pytest.raises(error, match=r"W1\.SP"):
        writer.write("W1", 500)
    assert len(plant.writes) == 1
    assert writer.read_back("W1").setpoint == (500 if fault.startswith("apply") else 400)


def test_a_write_that_timed_out_can_still_be_applied(plant, writer_for):
    plant.add("W1.SP", 400.0, writable=True)
    plant.fail_write("W1.SP", "stall")
    with writer_for(well("W1"), timeout="2s") as writer, pytest.raises(WriteUncertain, match="no answer"):
        writer.write("W1", 500)
    assert plant.applied() == []
    plant.release_stalled()
    assert wait_for(plant.applied) == [("W1.SP", 500)]


def test_a_server_that_is_down_is_a_certain_refusal_and_a_restart_is_survived(plant, writer):
    writer.write("W1", 450)
    plant.stop()
    plant.start()
    writer.write("W1", 500)
    plant.stop()
    with pytest.raises(WriteRefused, match="nothing was sent"):
        writer.write("W1", 550)
    assert plant.applied() == [("W1.SP", 450), ("W1.SP", 500)]


def test_a_guard_that_raises_stops_the_write(plant, writer):
    with pytest.raises(ZeroDivisionError):
        writer.write("W1", 500, guard=lambda: 1 / 0)
    assert plant.writes == []


def test_many_wells_share_one_session_and_a_refusal_touches_only_its_own(plant, writer_for):
    names = [f"W{number}" for number in range(20)]
    for name in names:
        plant.add(f"{name}.SP", 400.0, writable=name != "W19")
    with writer_for(*map(well, names)) as writer:
        for name in names[:-1]:
            writer.write(name, 500)
        with pytest.raises(WriteRefused):
            writer.write("W19", 500)
    assert plant.sessions_opened == 1
    assert plant.applied() == [(f"{name}.SP", 500) for name in names[:-1]]
