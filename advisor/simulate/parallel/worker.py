"""What runs in a worker, local or on a cluster. It keeps each owner's simulator open between jobs."""

import threading
from typing import Any

from advisor.settings.root import Settings
from advisor.simulate.local import open_here
from advisor.simulate.parallel.jobs import Job, cases_of, packed
from advisor.simulate.simulator import Simulator

# An owner that was killed never releases its simulator, so the one unused for longest makes room.
_MOST_OPEN = 8

_lock = threading.Lock()
_simulators: dict[str, Simulator] = {}


def run_job(job: Job) -> list[dict[str, Any]]:
    with _lock:
        simulator = _simulators.pop(job["owner"], None) or open_here(Settings.model_validate(job["settings"]))
        _simulators[job["owner"]] = simulator
        if len(_simulators) > _MOST_OPEN:
            _simulators.pop(next(iter(_simulators))).close()
    return [packed(outcome) for outcome in simulator.simulate_batch(cases_of(job))]


def release(owner: str) -> None:
    with _lock:
        simulator = _simulators.pop(owner, None)
    if simulator:
        simulator.close()
