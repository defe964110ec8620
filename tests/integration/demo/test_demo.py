import json
import signal
import socket
import subprocess
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from asyncua import ua
from asyncua.sync import Client

from advisor.demo.folder import open_folder
from advisor.demo.launch import running_plant
from advisor.demo.plant import Plant
from advisor.field.errors import InputError
from advisor.settings.load import load_settings
from advisor.store.store import open_store
from tests.support.cli import ADVISOR, advisor_json, run_advisor
from tests.support.waiting import wait_for


def test_the_server_stamps_archives_and_checks_writes():
    with running_plant("smooth32") as demo, Client(demo.plant_url, timeout=60) as client:
        setpoint, meter, oil = (client.get_node(f"ns=2;s=W1.{tag}") for tag in ("SP", "PV", "Test.Oil"))
        now = datetime.now(UTC)
        setpoint.write_attribute(ua.AttributeIds.Value, ua.DataValue(ua.Variant(300.0)))
        assert setpoint.read_data_value().SourceTimestamp >= now - timedelta(milliseconds=1)
        wait_for(lambda: abs(meter.read_value() - 300) < 5, "the meter to follow")
        window = now - timedelta(days=180), now + timedelta(days=1)
        assert setpoint.read_raw_history(*window, return_bounds=False)[-1].Value.Value == 300
        assert len(oil.read_raw_history(*window, return_bounds=False)) == 10
        for node, value in ((setpoint, float("nan")), (setpoint, -1.0), (setpoint, "300"), (meter, 1.0)):
            with pytest.raises(ua.UaStatusCodeError):
                node.write_value(value)


def test_a_folders_plant_stays_as_it_began(tmp_path):
    with open_folder(tmp_path, "smooth32") as files:
        Plant("smooth32", datetime.now(UTC), keep=files.keep_record)
    with pytest.raises(InputError, match="began as --clean"), running_plant("smooth32", tmp_path, rough=True):
        pass
    with running_plant("smooth32", tmp_path, rough=None) as demo:
        assert demo.plant.span("W1.SP") is None


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in run_advisor("demo", "--port", port, "--dir", tmp_path, status=1).stderr


def test_approved_advice_reaches_the_plant_and_a_second_run_goes_on_from_there(tmp_path):
    arguments = ["demo", "--dir", str(tmp_path)]
    config = tmp_path / "advisor.toml"
    command = [*ADVISOR, *arguments, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            facts = json.loads(demo.stdout.readline())
            assert "<html" in httpx.get(facts["console"], timeout=60).text
            with open_store(load_settings(config)) as store:
                advice = wait_for(lambda: store.advice.pending(datetime.now(UTC)), "advice").document()
                assert advice["value"]["recommended"] > 1.03 * advice["value"]["current"]
                signing = ["-c", config, "--user", facts["user"], "--password-stdin"]
                run_advisor("approve", advice["id"], *signing, stdin=facts["password"])
                wait_for(lambda: store.advice.get(advice["id"], datetime.now(UTC)).status == "applied")
            demo.send_signal(signal.SIGTERM)
            assert demo.wait(timeout=90) == 0
        finally:
            demo.kill()

    later = advisor_json(*arguments, "--once")
    written = [well["recommended"] for well in advice["wells"]]
    assert [well["current"] for well in later["wells"]] == pytest.approx(written, rel=1e-3)
    with open_store(load_settings(config)) as store:
        assert len(store.well_tests.read()) == 6 * 16


def test_a_stop_while_starting_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with subprocess.Popen([*ADVISOR, "demo", "--port", "0"], stderr=subprocess.PIPE, text=True) as demo:
        try:
            wait_for(lambda: list(tmp_path.glob("*/*.json")), "the plant's record")
            demo.send_signal(signal.SIGTERM)
            assert "Traceback" not in demo.communicate(timeout=90)[1]
        finally:
            demo.kill()
    assert (demo.returncode, list(tmp_path.iterdir())) == (0, [])
