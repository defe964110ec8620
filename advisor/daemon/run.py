"""Wires the daemon together. This is the only module that joins the write path to anything."""

import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from advisor.approval.executor import Executor
from advisor.daemon.logs import configure_logging
from advisor.daemon.schedule import Schedule
from advisor.field.errors import AdvisorError
from advisor.service.continuity import Trigger
from advisor.service.runtime import Runtime
from advisor.settings.load import load_settings
from advisor.store.store import open_store
from advisor.web.app import create_app
from advisor.web.server import WebServer

log = logging.getLogger(__name__)

_TURN_S = 0.5
_HEARTBEAT_S = 5.0
_STOP_WAIT_S = 20.0


def run_daemon(config: Path, on_ready: Callable[[str], None] | None = None) -> None:
    """Run until SIGTERM or Ctrl-C. `on_ready` is given the console's address. Call from the main thread."""
    settings = load_settings(config)
    configure_logging(settings.logging)
    with ExitStack() as stack:
        runtime = Runtime(settings, stack.enter_context(open_store(settings)))
        daemon = _Daemon(config, runtime)
        # On SQLite this refuses a second daemon, which is a better message than a busy port.
        runtime.store.leadership.acquire()
        web = WebServer(create_app(runtime), settings.web)
        stack.callback(web.stop)
        log.info("the console is at %s", web.url)
        daemon.run(lambda: on_ready(web.url) if on_ready else None)
    log.info("stopped")


class _Daemon:
    def __init__(self, config: Path, runtime: Runtime) -> None:
        self._config, self._runtime = config, runtime
        self._schedule = Schedule(runtime)
        self._stop = threading.Event()
        # Plain flags: a signal handler that took a lock could meet its own thread holding it.
        self._stop_asked = self._reload_asked = False
        self._term = 0
        self._beaten_s = -_HEARTBEAT_S
        self._last_problems: dict[str, str] = {}

    def run(self, on_ready: Callable[[], None]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(self, "_stop_asked", True))
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reload_asked", True))
        writes = threading.Thread(target=self._carry_out_approvals, name="writes", daemon=True)
        self._schedule.start()
        writes.start()
        try:
            on_ready()
            while not self._stop_asked:
                self._guarded("daemon", self._turn)
                time.sleep(_TURN_S)
        finally:
            self._stop.set()
            self._schedule.stop(_STOP_WAIT_S)
            writes.join(_STOP_WAIT_S)
            if self._runtime.leader:
                with suppress(AdvisorError):
                    self._runtime.store.state.clear_heartbeat()

    def _turn(self) -> None:
        runtime, store = self._runtime, self._runtime.store
        runtime.last_turn_s = time.monotonic()
        if self._reload_asked:
            self._reload()
        self._schedule.keep_time()
        try:
            runtime.leader = store.leadership.acquire()
        except AdvisorError:
            runtime.leader = False
            raise
        if not runtime.leader:
            return
        if store.leadership.term != self._term:
            self._term = store.leadership.term
            self._schedule.request(Trigger.START)
        if time.monotonic() - self._beaten_s >= _HEARTBEAT_S:
            store.state.beat(runtime.settings.fingerprint(), runtime.now())
            self._beaten_s = time.monotonic()
        if trigger := store.state.take_cycle_request():
            self._schedule.request(trigger)

    def _reload(self) -> None:
        runtime, self._reload_asked = self._runtime, False
        try:
            settings = load_settings(self._config)
        except AdvisorError as error:
            runtime.reload_error = str(error)
            log.error("the old settings stay in force: %s", error)
            return
        runtime.settings, runtime.reload_error = settings, None
        runtime.store.reconfigure(settings)
        configure_logging(settings.logging)
        self._beaten_s = -_HEARTBEAT_S
        self._schedule.follow_new_settings()
        log.info("settings reloaded")

    def _carry_out_approvals(self) -> None:
        executor = Executor(self._runtime.store, self._stop)
        while not self._stop.wait(_TURN_S):
            if self._runtime.leader:
                self._guarded("writes", lambda: executor.poll(self._runtime.settings))

    def _guarded(self, name: str, work: Callable[[], object]) -> None:
        """Nothing may end a loop. A fault that lasts is logged once."""
        try:
            work()
        except Exception as error:
            if self._last_problems.get(name) != str(error):
                log.error("%s: %s", name, error, exc_info=not isinstance(error, AdvisorError))
            self._last_problems[name] = str(error)
        else:
            self._last_problems.pop(name, None)
