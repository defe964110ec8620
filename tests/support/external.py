"""Settings for the moody simulator, and a watch on the processes it starts."""

import shutil
import sys

import numpy as np
import psutil

from advisor.simulate.simulator import Case
from tests.support import moody_simulator
from tests.support.networks import settings_of
from tests.support.waiting import wait_for

KINDS = {
    "command": {"kind": "command", "command": [sys.executable, "-S", "moody.py"]},
    "python": {"kind": "python", "target": "moody:simulate"},
}


def moody_settings(folder, wells=1, **simulator):
    shutil.copy(moody_simulator.__file__, folder / "moody.py")
    document = {"field": {"units": "field"}, "prices": {"oil": 20}, "limits": {"lift_gas": 1000}}
    document["wells"] = [{"name": f"Poço {n}", "min_rate": 100, "max_rate": 900} for n in range(wells)]
    return settings_of(document, folder, **simulator)


def case(*rates):
    return Case(np.array(rates, dtype=float))


def noted_pids(folder, count):
    def enough():
        pids = (folder / "pids").read_text().split() if (folder / "pids").exists() else []
        return len(pids) >= count and [int(pid) for pid in pids]

    return wait_for(enough, "the simulator to start")


def wait_until_gone(pids):
    def running(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(running, pids)), "the processes to end", seconds=30)
