"""Batches in local processes, and on a real Dask scheduler with real workers."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from advisor.demo import network16
from advisor.field.errors import InputError, Refusal
from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Case
from tests.support import moody_simulator as moody
from tests.support.advice import advise
from tests.support.external import KINDS, case, moody_settings, noted_pids, wait_until_gone
from tests.support.networks import network_of, settings_of
from tests.support.waiting import free_port, wait_for

EVEN = np.full(16, 30_000.0)
CASES = [
    Case(EVEN),
    Case(np.r_[0, EVEN[1:]], routing={"W2": "M1"}, shut_in=frozenset({"W3"})),
    Case(-EVEN),
    Case(2 * EVEN),
]


class Dask:
    """The `dask scheduler` and `dask worker` commands, on loopback."""

    def __init__(self, folder, tls=False):
        distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
        self.address = f"{'tls' if tls else 'tcp'}://127.0.0.1:{free_port()}"
        self._folder, self._processes = folder, []
        self._options = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self._files = {}
        if tls:
            self_signed, certificate, key = distributed.Security.temporary(), folder / "cert", folder / "key"
            certificate.write_text(self_signed.tls_ca_file)
            key.write_text(self_signed.tls_client_key)
            self._options += ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
            self._files = {"ca_file": "cert", "certificate": "cert", "private_key": "key"}
        self.scheduler = self._start("scheduler", "--host", self.address, "--no-jupyter")

    def _start(self, *arguments):
        log = self._folder / f"{len(self._processes)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-m", "dask", *arguments, *self._options]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
            self._processes.append(subprocess.Popen(command, stdout=file, stderr=file, env=environment))
        wait_for(
            lambda: "Scheduler at" in log.read_text() or "Registered to" in log.read_text(), "Dask to start"
        )
        return self._processes[-1]

    def add_worker(self):
        return self._start("worker", self.address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")

    def section(self, **more):
        return {"cluster": {"scheduler": self.address, **self._files, **more}}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """Each test leaves at least two workers."""
    with Dask(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_worker()
        cluster.add_worker()
        yield cluster


def assert_same_as_in_process(simulator):
    expected = network_of(network16.late_life()).simulate_batch(CASES)
    found = simulator.simulate_batch(CASES)
    assert str(found.pop(2)) == str(expected.pop(2))
    assert found[1].dead == {"W1"}
    for theirs, ours in zip(found, expected, strict=True):
        assert np.r_[theirs.oil, theirs.gas, theirs.water] == pytest.approx(
            np.r_[ours.oil, ours.gas, ours.water]
        )
        assert theirs.manifold_pressures == pytest.approx(ours.manifold_pressures)
    assert simulator.simulate_batch([]) == []


def test_local_processes_give_the_networks_answers_and_outlive_a_kill():
    before = set(psutil.Process().children())
    with open_simulator(settings_of(network16.late_life(), workers=2)) as simulator:
        assert_same_as_in_process(simulator)
        started = set(psutil.Process().children()) - before
        workers = [child for child in started if child.cmdline()[-2].endswith("run_job")]
        assert len(workers) == 2
        workers[0].kill()
        wait_until_gone([workers[0].pid])
        assert_same_as_in_process(simulator)
    assert set(psutil.Process().children()) <= before


def test_a_cluster_gives_the_networks_answers(dask):
    with open_simulator(settings_of(network16.late_life(), **dask.section())) as simulator:
        assert simulator.batch_size >= 2
        assert_same_as_in_process(simulator)


def test_a_worker_killed_in_mid_solve_costs_nothing(dask, tmp_path):
    dask.add_worker()
    settings = moody_settings(tmp_path, 3, kind="python", target="stalling:simulate", **dask.section())
    (tmp_path / "stalling.py").write_text(
        "import moody, itertools\n"
        "calls = itertools.count()\n"
        "def simulate(request):\n"
        "    if next(calls) == 1:\n"
        "        moody.MOODS[moody.HANG_ONCE]()\n"
        "    return {'wells': {name: {'oil': rate**0.5} for name, rate in request['lift_gas'].items()}}\n"
    )
    with ThreadPoolExecutor() as pool, open_simulator(settings) as simulator:
        document = settings.model_dump(mode="json", exclude_defaults=True, exclude={"folder"})
        solve = pool.submit(advise, document, [100, 200, 700], simulator=simulator)
        hung = noted_pids(tmp_path, 3)
        psutil.Process(hung[0]).parent().kill()
        advice = solve.result(120)
    assert [well.recommended for well in advice.wells] == pytest.approx([333] * 3, abs=10)
    assert not [warning for warning in advice.warnings if "fail" in warning]
    wait_until_gone(hung)


def test_closing_ends_a_call_on_the_cluster(dask, tmp_path):
    settings = moody_settings(tmp_path, **KINDS["command"], **dask.section())
    with ThreadPoolExecutor() as pool, open_simulator(settings) as simulator:
        assert "no licence" in str(simulator.outcome(case(moody.RAISE)))
        call = pool.submit(simulator.outcome, case(moody.HANG))
        hung = noted_pids(tmp_path, 3)
        simulator.close()
        assert "stopped" in str(call.result(60))
    wait_until_gone(hung)


def test_a_module_missing_on_the_workers_is_bad_settings(dask, tmp_path):
    with pytest.raises(InputError, match=r"on a worker of tcp://.*No module named 'absent'"):
        open_simulator(moody_settings(tmp_path, kind="python", target="absent:run", **dask.section()))


def test_a_tls_cluster_works_and_fails_without_hanging_when_empty_or_gone(tmp_path):
    with Dask(tmp_path, tls=True) as cluster:
        settings = moody_settings(tmp_path, **KINDS["command"], **cluster.section(connect_timeout="3s"))
        with pytest.raises(Refusal, match="no worker within reach"):
            open_simulator(settings)
        cluster.add_worker()
        with open_simulator(settings) as simulator:
            assert simulator.simulate(case(144)).oil == [12]
            cluster.scheduler.kill()
            cluster.scheduler.wait()
            assert "the cluster gave no answer" in str(simulator.outcome(case(144)))
        with pytest.raises(Refusal, match="cannot reach the Dask scheduler"):
            open_simulator(settings)
