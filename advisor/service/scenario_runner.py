"""Works the console's what-ifs out, one at a time, without ever delaying a cycle.

Each runs in a process of its own at the lowest priority, since a thread would share the interpreter with the
cycle. Results stay in memory and never reach the database, so there is nothing that could be approved.
"""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import advisor
from advisor.field.errors import Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation
from advisor.service.scenario import Scenario
from advisor.service.scenario_worker import solve
from advisor.settings.root import Settings
from advisor.store.advice import NotFound
from advisor.store.store import Store
from connectors.process.function import CallFailed
from connectors.process.python_function import PythonFunction

log = logging.getLogger(__name__)

_RUNS_KEPT = 10
# Well within the time that a cycle takes to read the plant, before it opens its simulator.
_LOOK_EVERY_S = 0.02
# At the lowest priority a solve may be slow to start and to end, but not by more than this.
_GRACE_S = 600.0


@dataclass
class ScenarioRun:
    scenario: Scenario
    # The settings and the plant as they were, and the advice that stood.
    settings: Settings
    inputs: AdviceInputs
    present_id: int
    present_advice: Recommendation
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    # One of these is set when it has ended.
    advice: Recommendation | None = None
    refusal: str | None = None

    @property
    def is_running(self) -> bool:
        return self.advice is None and self.refusal is None


class ScenarioRunner:
    def __init__(self, store: Store, cycle_is_running: Callable[[], bool]) -> None:
        self._store, self._cycle_is_running = store, cycle_is_running
        self._lock = threading.Lock()
        self._runs: list[ScenarioRun] = []

    def start(self, settings: Settings, fingerprint: str, scenario: Scenario, now: datetime) -> ScenarioRun:
        with self._store.reading():
            present, inputs = self._store.advice.latest(now), self._store.cycles.latest_inputs()
        if not (present and present.recommendation and inputs and present.fingerprint == fingerprint):
            raise Refusal("no cycle has succeeded under these settings yet, so there is no model to ask")
        other_settings, other_inputs = scenario.applied_to(settings, inputs)
        job = {
            "settings": other_settings.advice_document(),
            "folder": str(settings.folder),
            "inputs": other_inputs.model_dump(mode="json"),
        }
        run = ScenarioRun(scenario, settings, inputs, present.id, present.recommendation)
        with self._lock:
            if self._runs and self._runs[-1].is_running:
                raise Refusal("another what-if is being worked out: try again when it has finished")
            self._runs = [*self._runs, run][-_RUNS_KEPT:]
        threading.Thread(target=self._carry_out, args=(run, job), name="what-if", daemon=True).start()
        return run

    def get(self, run_id: str) -> ScenarioRun:
        for run in self._runs:
            if run.id == run_id:
                return run
        raise NotFound(f"that what-if is gone: only the last {_RUNS_KEPT} are kept, and none over a restart")

    def _carry_out(self, run: ScenarioRun, job: dict[str, Any]) -> None:
        try:
            reply = self._solve(run.settings, job)
            run.refusal = reply.get("refusal")
            run.advice = None if run.refusal else Recommendation.model_validate(reply["advice"])
        except Refusal as error:
            run.refusal = str(error)
        except Exception:
            log.exception("a what-if failed")
            run.refusal = "it could not be worked out; the daemon's log has the cause"

    def _solve(self, settings: Settings, job: dict[str, Any]) -> dict[str, Any]:
        """A licence or a cluster cannot be shared by priority, so with those it ends and starts again."""
        simulator = settings.simulator
        gives_way = simulator.kind in ("command", "python") or simulator.cluster is not None
        allowed_s = settings.optimizer.time_limit.total_seconds() + _GRACE_S
        give_up_s = time.monotonic() + allowed_s

        def must_give_way() -> bool:
            return gives_way and self._cycle_is_running()

        while time.monotonic() < give_up_s:
            if must_give_way():
                time.sleep(_LOOK_EVERY_S)
            elif (reply := _in_own_process(job, allowed_s, must_give_way)) is not None:
                return reply
        raise Refusal("the cycles left the simulator no time for it")


def _in_own_process(
    job: dict[str, Any], timeout_s: float, must_end: Callable[[], bool]
) -> dict[str, Any] | None:
    """None if it had to end."""
    worker = PythonFunction(
        f"{solve.__module__}:{solve.__name__}", Path(advisor.__file__).parents[1], timeout_s
    )
    answered, ended = threading.Event(), threading.Event()

    def watch() -> None:
        while not answered.wait(_LOOK_EVERY_S):
            if must_end():
                ended.set()
                worker.close()

    threading.Thread(target=watch, name="what-if-watch", daemon=True).start()
    try:
        return dict(worker.call(job))
    except CallFailed:
        if ended.is_set():
            return None
        raise
    finally:
        answered.set()
        worker.close()
