"""solve, once, check, list, show and their kin, run as a user would."""

import json
import os
import pty
import subprocess
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

import pytest
import tomli_w

from tests.support.advice import RAW, field_document, log_well
from tests.support.cli import ADVISOR, advisor_json, run_advisor
from tests.support.opcua_servers import PeerServer, peer_node, plant_document, well
from tests.support.waiting import free_port

SIMULATOR = """
import math

def simulate(request):
    print("chatter on standard output")
    with open("calls.log", "a") as log:
        log.write("call\\n")
    sizes = {"A": 100, "[bold]B": 300}
    rates = request["lift_gas"].items()
    return {"wells": {w: {"oil": sizes[w] * math.log1p(q), "gas": 0, "water": 0} for w, q in rates}}
"""


def test_the_version_is_the_distributions():
    assert run_advisor("--version").stdout == f"gaslift-advisor {version('gaslift-advisor')}\n"


def saved(folder, document):
    (folder / "advisor.toml").write_text(tomli_w.dumps(document))
    return folder / "advisor.toml"


@pytest.fixture
def config(tmp_path):
    return saved(tmp_path, field_document([log_well("A", 100), log_well("[bold]B", 300)], 798, advice=RAW))


def test_solve_prints_the_documented_json_and_touches_no_database(config, tmp_path):
    (tmp_path / "start.json").write_text('{"A": 100, "[bold]B": 200.5}', encoding="utf-16")
    advice = advisor_json("solve", "-c", config, "--start", tmp_path / "start.json", "--lift-gas", 398)
    assert not {"id", "status"} & set(advice)
    assert [well["current"] for well in advice["wells"]] == [100, 200.5]
    assert [well["recommended"] for well in advice["wells"]] == pytest.approx([99, 299], abs=0.5)
    assert advice["value"]["recommended"] > advice["value"]["current"]
    (limit,) = advice["limits"]
    assert (limit["name"], limit["limit"], limit["used"]) == ("lift_gas", 398, pytest.approx(398))
    assert (advice["stop"], limit["shadow_price"]) == ("converged", pytest.approx(15.35, abs=0.1))
    assert "configured model is used as given" in advice["warnings"][0]
    assert {path.name for path in tmp_path.iterdir()} == {"advisor.toml", "start.json"}


def test_solve_counts_each_call_of_a_python_simulator(tmp_path):
    (tmp_path / "mine.py").write_text(SIMULATOR)
    wells = [{"name": name, "min_rate": 80, "max_rate": 4000} for name in ("A", "[bold]B")]
    simulator = {"kind": "python", "target": "mine:simulate"}
    advice = advisor_json("solve", "-c", saved(tmp_path, field_document(wells, 798, simulator=simulator)))
    assert [well["recommended"] for well in advice["wells"]] == [199, 599]
    assert advice["simulations"] == len((tmp_path / "calls.log").read_text().splitlines())


def test_a_terminal_sees_progress_and_names_stay_text(config):
    reader, terminal = pty.openpty()
    command, environment = [*ADVISOR, "solve", "-c", config], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment, text=True
    ) as solve:
        os.close(terminal)
        shown = b""
        while b"simulations" not in shown:
            shown += os.read(reader, 4096)
        assert "[bold]B" in solve.communicate()[0]
    os.close(reader)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["solve", "--lift-gas", "nan"], 2, "--lift-gas must be"),
        (["solve", "--lift-gas", "100"], 1, "short by 60 Mscf/d"),
        (["once"], 2, "historian"),
        (["show", "7"], 1, "no recommendation 7"),
    ],
)
def test_refusals_name_their_cause(config, arguments, status, words):
    assert words in run_advisor(*arguments, "-c", config, status=status).stderr


def test_a_historian_that_is_down_is_named_and_stored(tmp_path):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    config = saved(tmp_path, plant_document(url, [well("W1")]))
    assert url in run_advisor("check", "-c", config, status=1).stderr
    assert url in run_advisor("once", "-c", config, status=1).stderr
    (entry,) = advisor_json("list", "-c", config)
    assert (entry["status"], entry["wells"]) == ("failed", [])
    assert url in entry["cause"]


def test_the_whole_loop_on_another_opc_ua_stack_writes_nothing(tmp_path):
    days = [datetime.now(UTC) - timedelta(days=n) for n in (30, 20, 10)]
    nodes = [
        peer_node("W1.SP", 200.0, "Float", writable=True),
        peer_node("W2.SP", 2500, "Int32", writable=True),
        peer_node("W1.Lift", history=list(zip(days, (200.0, 900.0, 1600.0), strict=True))),
        peer_node("W1.Oil", history=list(zip(days, (690.0, 985.0, 1040.0), strict=True))),
    ]
    wells = [well("W1", {"test_lift_gas": "W1.Lift", "test_oil": "W1.Oil"}), well("W2")]
    with PeerServer(nodes) as peer:
        config = saved(tmp_path, plant_document(peer.url, wells, writes={"mode": "after_approval"}))
        table = run_advisor("check", "-c", config).stdout
        advice = advisor_json("once", "-c", config)
        assert peer.writes == []
    assert all(node["name"] in table for node in nodes)
    assert advice["status"] == "pending"
    assert advice["wells"][0]["recommended"] > 200
    assert advice["wells"][1]["recommended"] < 2500
    assert advisor_json("list", "-c", config) == [advice]
    assert advice["summary"] in run_advisor("show", advice["id"], "-c", config).stdout
    replayed = advisor_json("replay", advice["id"], "-c", config)
    assert (replayed["same"], replayed["wells"]) == (True, advice["wells"])
    assert "Cut in this order" in run_advisor("trips", "-c", config).stdout
    assert json.loads(run_advisor("proof", "-c", config, "--json").stdout) == []
    assert "Test at" in run_advisor("next-tests", "-c", config).stdout
