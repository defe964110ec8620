"""A daemon as systemd runs it: notifications, logs, reloads, and the watch on the gas supply."""

import os
import re
import socket
import threading
from datetime import UTC, datetime

import psutil
import pytest

from advisor.field.errors import Refusal
from tests.support import faults
from tests.support.cli import run_advisor
from tests.support.daemons import Daemon, daemon_document, lay_out
from tests.support.opcua_scripted import shared_server
from tests.support.waiting import free_port, wait_for

SECRET = "made-up pässword"


def listen_as_systemd(channel, heard):
    while message := channel.recv(4096):
        heard.append(message.decode())


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder, heard = tmp_path_factory.mktemp("running"), []
    faults.install_simulator(folder)
    document = daemon_document(
        lay_out(shared_server()).url,
        schedule={"every": "1h", "watch_every": "100ms"},
        database={"password": {"env": "MADE_UP_SECRET"}},
        simulator={},
        advice={},
    )
    address = f"advisor-test-{os.getpid()}"
    environment = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "1000000", "MADE_UP_SECRET": SECRET}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, pytest.MonkeyPatch.context() as patch:
        patch.setenv("MADE_UP_SECRET", SECRET)
        channel.bind(f"\0{address}")
        threading.Thread(target=listen_as_systemd, args=(channel, heard), daemon=True).start()
        with Daemon(folder, document, environment=environment) as daemon:
            daemon.heard, daemon.usual = heard, document
            daemon.logged("cycle ended")
            yield daemon
            assert daemon.stop() == 0
            wait_for(lambda: heard[-1] == "STOPPING=1")
        channel.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def daemon(service, plant):
    service.forget_log()
    yield service
    print(*service.lines[service.since :], sep="\n")
    lay_out(plant)
    service.reload(**service.usual)
    service.logged("cycle begins, on (reload|supply)")
    settle(service)


def settle(daemon):
    """Waits until the daemon rests, with advice for the settings and the supply as they are."""
    gas, fingerprint = shared_server().value("Gas"), daemon.settings.fingerprint()

    def rests():
        metrics, last = daemon.metrics(), daemon.store.cycles.latest()
        is_current = (metrics("limit"), last.fingerprint, last.failed) == (gas, fingerprint, False)
        return is_current and metrics("cycle_running_seconds") == 0

    wait_for(rests, "the daemon to rest")


def test_the_first_cycle_runs_at_start_and_each_of_its_lines_names_it(daemon):
    first = daemon.store.cycles.page(limit=1000)[-1]
    assert (first.trigger, first.failed) == ("start", False)
    records = [record for record in daemon.records() if "cycle" in record]
    own = [record["message"] for record in records if record["cycle"] == records[0]["cycle"]]
    assert own[0] == "cycle begins, on start"
    assert own[1].startswith("recommendation 1 (pending)")
    assert own[-1].endswith("as entry 1")
    started = datetime.strptime(records[0]["cycle"] + "Z", "%Y%m%d-%H%M%S.%f%z")
    assert abs((started - first.started).total_seconds()) < 0.001


def test_systemd_hears_of_readiness_life_and_reloads(daemon):
    assert daemon.heard[0] == "READY=1\nSTATUS=Advising on 3 wells"
    pings = daemon.heard.count("WATCHDOG=1")
    wait_for(lambda: daemon.heard.count("WATCHDOG=1") >= pings + 2, "the watchdog to be fed")
    before = len(daemon.heard)
    daemon.hang_up()
    wait_for(lambda: any(message.startswith("READY") for message in daemon.heard[before:]))
    news = [message.split("=")[0] for message in daemon.heard[before:] if message != "WATCHDOG=1"]
    assert news[-2:] == ["RELOADING", "READY"]


def test_it_listens_only_where_the_settings_say(daemon):
    sockets = psutil.Process(daemon.process.pid).net_connections("inet")
    listening = [f"http://{one.laddr.ip}:{one.laddr.port}" for one in sockets if one.status == "LISTEN"]
    assert listening == [daemon.url]


def test_on_sqlite_a_second_daemon_refuses_to_start(daemon):
    assert "another daemon is already running" in run_advisor("run", "-c", daemon.config, status=1).stderr
    assert daemon.cycle().trigger == "command"


def test_counts_made_in_other_processes_show(daemon):
    before = daemon.metrics()
    run_advisor("once", "-c", daemon.config)
    after = daemon.metrics()
    assert after("cycles_total", outcome="ok") > before("cycles_total", outcome="ok")
    assert after("simulations_total") > before("simulations_total")


def test_bad_settings_keep_the_old_and_raise_a_gauge(daemon):
    pending, usual = daemon.pending().id, daemon.usual
    spoilt = {
        "lift_gass": {"limits": {"lift_gass": 1}},
        "setpoint is missing": {"wells": [{k: v for k, v in usual["wells"][0].items() if k != "tags"}]},
        "NOT_SET": {"database": {"password": {"env": "NOT_SET"}}},
        "no program": {"simulator": {"kind": "command", "command": ["./absent"]}},
    }
    for cause, sections in spoilt.items():
        assert re.search(f"old settings stay.*{cause}", daemon.reload(**usual | sections))
    daemon.config.unlink()
    assert "old settings stay" in daemon.hang_up()
    assert daemon.metrics()("settings_reload_failed") == 1
    assert daemon.cycle().advice_id == pending
    assert "settings reloaded" in daemon.reload(**usual)
    assert daemon.metrics()("settings_reload_failed") == 0


def test_advice_made_under_old_settings_cannot_be_approved(daemon, plant):
    earlier, old_settings = daemon.pending(), daemon.settings
    # With no new advice to replace it, and by a command that still reads the old settings.
    with faults.stopped(plant):
        daemon.reload(prices=daemon.usual["prices"] | {"oil": 40})
        wait_for(lambda: daemon.advice(earlier.id).status == "superseded", "the advice to be withdrawn")
        for settings in (old_settings, daemon.settings):
            with pytest.raises(Refusal, match="cannot be approved"):
                daemon.approve(earlier.id, settings)
        metrics = daemon.metrics()
        assert (metrics("approvals_waiting"), metrics("gain_per_day")) == (0, None)
    daemon.cycle()
    assert daemon.pending().fingerprint == daemon.settings.fingerprint() != earlier.fingerprint
    assert plant.writes == []


def test_a_change_that_needs_a_restart_says_so_and_the_rest_takes_effect(daemon):
    daemon.reload(
        web={"listen": f"127.0.0.1:{free_port()}"},
        database={"url": "sqlite:///other.db", "password": {"env": "MADE_UP_SECRET"}},
        schedule={"every": "2h"},
    )
    daemon.logged("needs a restart to follow database.url, web.listen")
    metrics = daemon.metrics()
    assert (metrics("restart_needed"), metrics("cycle_interval_seconds")) == (1, 7200)
    wait_for(lambda: daemon.metrics()("next_cycle_timestamp_seconds") > datetime.now(UTC).timestamp() + 5400)
    assert not (daemon.folder / "other.db").exists()
    daemon.reload(**daemon.usual)
    assert daemon.metrics()("restart_needed") == 0


def test_a_simulator_can_neither_leak_a_secret_nor_forge_a_line(daemon):
    with faults.simulator_mood(daemon, "TELL"):
        daemon.reload(simulator=faults.SIMULATOR, logging={"format": "text", "level": "debug"})
        line = daemon.logged("cycle failed.*cannot log in")
    assert re.match(r"\S+Z ERROR cycle=[\d.-]+ cycle failed.*as \*\*\*.+a forged line", line)
    assert not [line for line in daemon.lines if SECRET in line or line.startswith("ERROR")]


def test_a_sharp_change_in_supply_starts_one_cycle_at_once(daemon, plant):
    plant.set("Gas", 2800.0)
    looks = plant.sessions_opened
    wait_for(lambda: plant.sessions_opened > looks + 2, "the supply to be looked at")
    plant.set("Gas", 1500.0)
    daemon.logged("changed sharply: lift_gas from 3000 to 1500")
    settle(daemon)
    assert daemon.store.cycles.latest().trigger == "supply"
    advice = daemon.pending().recommendation
    assert advice.restores_limits and sum(well.recommended for well in advice.wells) <= 1500
    looks = plant.sessions_opened
    wait_for(lambda: plant.sessions_opened > looks + 2, "the supply to be looked at again")
    assert sum("on supply" in line for line in daemon.lines[daemon.since :]) == 1
    assert plant.writes == []


def test_a_trip_does_not_wait_for_a_slow_cycle(daemon, plant):
    (daemon.folder / "pids").unlink(missing_ok=True)
    with faults.simulator_mood(daemon, "HANG_ONCE"):
        daemon.reload(simulator=faults.SIMULATOR)
        wait_for((daemon.folder / "pids").exists, "the simulator to hang")
        plant.set("Gas", 1500.0)
        settle(daemon)
    cycles = daemon.store.cycles.page(limit=2)
    assert cycles[0].trigger == "supply"
    assert daemon.logged("cut short because the gas supply changed")
    assert not cycles[1].failed
