"""Real child processes, behaving as badly as simulators do."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from advisor.field.errors import InputError
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import SimulationFailed
from tests.support import moody_simulator as moody
from tests.support.cli import advisor_json
from tests.support.external import KINDS, case, moody_settings, noted_pids, wait_until_gone

CONFIG = Path(__file__).parents[3] / "config"


@pytest.fixture(params=KINDS)
def settings(request, tmp_path):
    return lambda **more: moody_settings(tmp_path, **KINDS[request.param], **more)


@pytest.mark.parametrize(
    ("mood", "cause"),
    [
        (moody.RAISE, "RuntimeError: no licence"),
        (moody.EXIT, r"exited with status 3; it last said: diverged\?$"),
        (moody.CRASH, "ended by signal 9"),
    ],
)
def test_a_failure_costs_one_simulation(settings, mood, cause):
    with open_simulator(settings()) as simulator:
        with pytest.raises(SimulationFailed, match=cause) as caught:
            simulator.simulate(case(mood))
        assert "Traceback" not in str(caught.value)
        assert simulator.simulate(case(144)).oil == [12]


def test_a_hung_simulator_is_ended_with_all_it_started(settings, tmp_path):
    with open_simulator(settings(timeout="3s")) as simulator:
        with pytest.raises(SimulationFailed, match="no answer within 3 s"):
            simulator.simulate(case(moody.HANG))
        wait_until_gone(noted_pids(tmp_path, 3))
        assert simulator.simulate(case(144)).oil == [12]


def test_closing_from_another_thread_ends_the_calls_in_flight(settings, tmp_path):
    with ThreadPoolExecutor() as pool, open_simulator(settings(workers=2)) as simulator:
        batch = pool.submit(simulator.simulate_batch, [case(moody.HANG)] * 3)
        pids = noted_pids(tmp_path, 6)
        simulator.close()
        assert [str(outcome) for outcome in batch.result(60)] == ["the simulator was stopped"] * 3
        wait_until_gone(pids)


def test_children_die_with_a_killed_parent(settings, tmp_path):
    script = (
        "import sys, numpy; from advisor.settings.root import Settings;"
        "from advisor.simulate.build import open_simulator; from advisor.simulate.simulator import Case;"
        f"open_simulator(Settings.model_validate_json(sys.argv[1])).simulate(Case(numpy.array([{moody.HANG}])))"
    )
    with subprocess.Popen([sys.executable, "-c", script, settings().model_dump_json()]) as parent:
        try:
            noted_pids(tmp_path, 3)
            family = [child.pid for child in psutil.Process(parent.pid).children(recursive=True)]
        finally:
            parent.kill()
    wait_until_gone(family)


def test_a_child_left_holding_the_pipes_delays_nothing(settings, tmp_path):
    with open_simulator(settings(timeout="60s")) as simulator:
        assert simulator.simulate(case(moody.LEAVE_A_CHILD)).oil > 0
    wait_until_gone(noted_pids(tmp_path, 1))


def test_workers_run_side_by_side_and_keep_the_order(settings):
    with open_simulator(settings(workers=2, timeout="60s")) as simulator:
        first, second, failed, last = simulator.simulate_batch(
            [case(q) for q in (moody.MEET, moody.MEET, 1, 81)]
        )
    assert first.gas != second.gas
    assert isinstance(failed, SimulationFailed)
    assert last.oil == [9]


def test_a_request_larger_than_a_pipe_and_nothing_left_open(settings):
    me = psutil.Process()
    large, before = settings(wells=4000), (set(me.children()), me.num_fds())
    with open_simulator(large) as simulator:
        assert simulator.simulate(case(*[144.00000000001] * 4000)).oil == pytest.approx([12] * 4000)
    assert set(me.children()) <= before[0]
    assert me.num_fds() <= before[1]


def test_one_python_worker_serves_every_call_and_its_prints_go_nowhere(tmp_path, capfd):
    with open_simulator(moody_settings(tmp_path, **KINDS["python"])) as simulator:
        first, _, chatty = simulator.simulate_batch([case(100), case(moody.RAISE), case(moody.CHATTER)])
    assert first.gas == chatty.gas
    assert capfd.readouterr() == ("", "")


def test_a_python_function_may_return_numpy_numbers_but_not_anything(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy\n"
        "def run(request):\n"
        "    rate = request['lift_gas']['Poço 0']\n"
        "    return {'wells': {'Poço 0': {'oil': numpy.float32(rate) if rate else object()}}}\n",
        encoding="utf-8",
    )
    with open_simulator(moody_settings(tmp_path, kind="python", target="mine:run")) as simulator:
        flows, failure = simulator.simulate_batch([case(2.5), case(0)])
    assert flows.oil == [2.5]
    assert "not plain data" in str(failure)


@pytest.mark.parametrize(
    ("mood", "cause"), [(moody.CHATTER, "no single JSON document.*step 1"), (moody.FLOOD, "more than 32 MiB")]
)
def test_a_program_prints_its_reply_and_nothing_else(tmp_path, mood, cause):
    simulator = open_simulator(moody_settings(tmp_path, **KINDS["command"]))
    with simulator, pytest.raises(SimulationFailed, match=cause):
        simulator.simulate(case(mood))


def test_a_program_is_found_from_the_settings_folder_and_gets_its_arguments_as_written(tmp_path):
    script = tmp_path / "my simulator"
    script.write_text('#!/bin/sh\nprintf %s "$1" > seen\n')
    script.chmod(0o755)
    with open_simulator(
        moody_settings(tmp_path, kind="command", command=["./my simulator", "$HOME; *"])
    ) as opened:
        assert "printed no reply" in str(opened.outcome(case(1)))
        script.write_text("#!/bin/sh\r\n")
        assert "check its #! line" in str(opened.outcome(case(1)))
    assert (tmp_path / "seen").read_text() == "$HOME; *"


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"kind": "command", "command": ["./absent"]}, "simulator.command: there is no program './absent'"),
        ({"kind": "command", "command": ["./moody.py"]}, "not executable"),
        ({"kind": "python", "target": "absent:simulate"}, "simulator.target: .*No module named 'absent'"),
        ({"kind": "python", "target": "moody:absent"}, "has no attribute 'absent'"),
        ({"kind": "python", "target": "moody:MOODS"}, "not a function"),
    ],
)
def test_what_cannot_be_loaded_is_bad_settings(tmp_path, section, cause):
    with pytest.raises(InputError, match=cause):
        open_simulator(moody_settings(tmp_path, **section))


@pytest.mark.parametrize(
    ("example", "gas"), [("network.toml", 2400), ("commercial-simulator/advisor.toml", 2000)]
)
def test_the_examples_give_advice(example, gas):
    advice = advisor_json("solve", "-c", CONFIG / example)
    assert advice["value"]["recommended"] > advice["value"]["current"]
    assert sum(well["recommended"] for well in advice["wells"]) == pytest.approx(gas, rel=0.01)


def test_the_example_wrapper_also_works_as_a_program():
    request = '{"lift_gas": {"A1": 350, "A2": 0, "A3": 0}}'
    wrapper = [sys.executable, CONFIG / "commercial-simulator" / "wrapper.py"]
    assert (
        '"A1": {"oil": 549.26'
        in subprocess.run(wrapper, input=request, capture_output=True, text=True).stdout
    )
