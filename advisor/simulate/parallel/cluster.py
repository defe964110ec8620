"""Simulations on a Dask cluster. The scheduler hands a dead worker's cases to the others."""

import contextlib
import threading
import time
from collections.abc import Sequence
from typing import Any

import distributed

from advisor.field.errors import InputError, Refusal
from advisor.settings.root import Settings
from advisor.settings.simulator import Cluster
from advisor.simulate.parallel.jobs import Jobs, split, unpacked
from advisor.simulate.parallel.worker import release, run_job
from advisor.simulate.simulator import BatchSimulator, Case, Outcome, SimulationFailed

# Dask's own functions are untyped.
dask: Any = distributed

_POLL_SECONDS = 0.01
_COUNT_WORKERS_EVERY_SECONDS = 1.0
_ANSWER_SECONDS = 5.0


class ClusterSimulator(BatchSimulator):
    def __init__(self, settings: Settings, cluster: Cluster) -> None:
        self._jobs = Jobs(settings)
        self._vectorised = settings.simulator.kind == "network"
        self._patience = cluster.connect_timeout.total_seconds()
        # A worker ends a hung simulation itself. This is for a worker that hangs.
        self._longest_silence = settings.simulator.timeout.total_seconds() + self._patience
        self._closed = threading.Event()
        self._client = _connect(cluster)
        try:
            self._open_on_a_worker(cluster.scheduler)
        except BaseException:
            self.close()
            raise
        self.batch_size = max(self._threads(), 1)

    def simulate_batch(self, cases: Sequence[Case]) -> list[Outcome]:
        parts = split(cases, self.batch_size if self._vectorised else len(cases))
        outcomes: list[Outcome] = []
        for part, result in zip(parts, self._run(parts), strict=True):
            if isinstance(result, Exception):
                outcomes += [SimulationFailed(f"the cluster gave no answer: {_cause(result)}") for _ in part]
            else:
                outcomes += map(unpacked, result)
        return outcomes

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        # The scheduler may be gone, and there is then nobody left to tell.
        with contextlib.suppress(Exception):
            self._client.run(release, self._jobs.owner, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        with contextlib.suppress(Exception):
            self._client.close(timeout=_ANSWER_SECONDS)

    def _open_on_a_worker(self, scheduler: str) -> None:
        (result,) = self._run([[]])
        if isinstance(result, InputError):
            raise InputError(f"on a worker of {scheduler}: {result}") from result
        if isinstance(result, Exception):
            raise Refusal(
                f"the Dask cluster at {scheduler} cannot run the simulator: {_cause(result)}"
            ) from result

    def _run(self, parts: Sequence[Sequence[Case]]) -> list[Any]:
        """Each part's packed outcomes, or the exception that stands in for them."""
        try:
            futures = [self._client.submit(run_job, self._jobs.job(part), pure=False) for part in parts]
        except Exception as error:
            return [error] * len(parts)
        gave_up = self._wait(futures)
        return [
            _result(future) if future.done() and not self._closed.is_set() else gave_up for future in futures
        ]

    def _wait(self, futures: list[Any]) -> Refusal:
        """Returns what to report for any future that is still not done."""
        progressed = counted = staffed = time.monotonic()
        while futures and not self._closed.wait(_POLL_SECONDS):
            now, pending = time.monotonic(), [future for future in futures if not future.done()]
            if len(pending) < len(futures):
                futures, progressed = pending, now
            if now - counted > _COUNT_WORKERS_EVERY_SECONDS:
                counted, staffed = now, now if self._threads() else staffed
                if now - staffed > self._patience:
                    return Refusal(f"it has had no worker within reach for {self._patience:g} s")
            if now - progressed > self._longest_silence:
                return Refusal(f"nothing finished for {self._longest_silence:g} s")
        return Refusal("the simulator was stopped")

    def _threads(self) -> int:
        try:
            return int(sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values()))
        except Exception:
            return 0


def _connect(cluster: Cluster) -> Any:
    security = None
    if cluster.ca_file:
        files = {
            "tls_ca_file": cluster.ca_file,
            "tls_client_cert": cluster.certificate,
            "tls_client_key": cluster.private_key,
        }
        for path in files.values():
            if path and not path.is_file():
                raise InputError(f"simulator.cluster: there is no file {path}")
        security = dask.Security(require_encryption=True, **{key: str(path) for key, path in files.items()})
    seconds = cluster.connect_timeout.total_seconds()
    try:
        return dask.Client(cluster.scheduler, timeout=seconds, security=security, set_as_default=False)
    except Exception as error:
        raise Refusal(f"cannot reach the Dask scheduler at {cluster.scheduler}: {_cause(error)}") from error


def _result(future: Any) -> Any:
    try:
        return future.result(timeout=6 * _ANSWER_SECONDS)
    except Exception as error:
        return error


def _cause(error: Exception) -> str:
    if isinstance(error, dask.KilledWorker):
        return "every worker that tried it died"
    return str(error).strip().partition("\n")[0] or type(error).__name__
