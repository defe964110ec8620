"""Wires the daemon together. This is the only module that joins the write path to anything."""

import faulthandler
import gc
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from advisor.approval.executor import Executor
from advisor.daemon.cycles import CycleRunner
from advisor.daemon.lead import Lead
from advisor.daemon.logs import Logs
from advisor.daemon.loop import Loop
from advisor.daemon.notifications.notifier import Notifier
from advisor.daemon.reload import console_certificate_ends, reload_settings
from advisor.daemon.schedule import Schedule
from advisor.daemon.supply import SupplyWatch
from advisor.daemon.systemd import Systemd
from advisor.daemon.wiring import historian_for
from advisor.field.errors import Refusal
from advisor.service.changed_settings import check_change_of_units
from advisor.service.runtime import Runtime
from advisor.service.shared_call import shared_call
from advisor.service.trend_recorder import record_trends
from advisor.settings.load import load_settings
from advisor.store.store import open_store
from advisor.web.app import create_app
from advisor.web.server import WebServer

log = logging.getLogger(__name__)

_TURN_S = 0.2
_WAIT_AT_STOP_S = 5.0
_WAIT_FOR_A_MESSAGE_S = 1.0
# A write that has been sent is given time to be read back and recorded.
_WAIT_FOR_A_WRITE_S = 30.0
# For all of the stop, whatever hangs. The manual promises 35 s, which leaves Python time to end.
_LONGEST_STOP_S = 33.0
# A request gives up the interpreter at each query, and by default waits 5 ms for a solve to hand it back.
_THREAD_SWITCH_S = 0.0001


def run_daemon(config: Path, on_ready: Callable[[str], None] | None = None) -> None:
    """Run until SIGTERM or Ctrl-C. `on_ready` is given the console's address. Call from the main thread."""
    signals, logs = _Signals(), Logs()
    logs.install()
    settings = load_settings(config)
    logs.follow(settings)
    with _closed_in_time() as stack:
        runtime = Runtime(settings, stack.enter_context(open_store(settings)))
        check_change_of_units(settings, runtime.store)
        daemon = _Daemon(config, runtime, signals, logs)
        # On SQLite this refuses a second daemon, which is a better message than a busy port.
        runtime.store.leadership.acquire()
        web = WebServer(create_app(runtime), settings.web)
        stack.callback(web.stop)
        runtime.console_certificate_ends = console_certificate_ends(settings.web)
        _tune_interpreter()
        log.info("the console is at %s", web.url)
        daemon.start(web.port)
        stack.callback(daemon.stop)
        if on_ready:
            on_ready(web.url)
        daemon.run()
    log.info("stopped")


@contextmanager
def _closed_in_time() -> Iterator[ExitStack]:
    """Giving up is as safe as kill -9: transactions are whole, and the next start reads writes back."""
    stack = ExitStack()
    try:
        yield stack
    finally:
        try:
            shared_call(stack.close).result(_LONGEST_STOP_S)
        except TimeoutError:
            log.warning("not waiting any longer for the database or the plant")


def _tune_interpreter() -> None:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    # A full collection stops every thread; it need not walk the libraries' objects each time.
    gc.freeze()
    # systemd's watchdog sends SIGABRT, and the log then shows where each thread was.
    faulthandler.enable(file=2)


class _Signals:
    """Plain flags: a handler that took a lock could meet its own thread holding it."""

    def __init__(self) -> None:
        self.stop = self.reload = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(self, "stop", True))
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: setattr(self, "reload", True))


class _Daemon:
    """The main thread waits on neither plant nor database, so that it always hears a signal."""

    def __init__(self, config: Path, runtime: Runtime, signals: _Signals, logs: Logs) -> None:
        self._config, self._runtime, self._signals, self._logs = config, runtime, signals, logs
        self._systemd, self._stopping = Systemd(), threading.Event()
        self._cycles = CycleRunner(runtime)
        self._schedule = Schedule(runtime, self._cycles)
        self._lead = Lead(runtime, self._cycles)
        executor, stopping = Executor(runtime.store, self._stopping, historian_for), self._stopping
        self._chores = Loop("lead", self._lead.turn, stopping)
        self._writes = Loop(
            "writes", lambda: executor.poll(runtime.settings), stopping, lambda: runtime.leader
        )
        self._notifier = Notifier(runtime)
        self._notifications = Loop("notifications", self._notifier.turn, stopping)
        self._watches = (
            Loop("supply", SupplyWatch(runtime, self._cycles).turn, stopping, lambda: runtime.leader),
            Loop("trends", self._record_trends, stopping, lambda: bool(runtime.database_writable)),
            Loop("reload", self._reload, stopping, lambda: signals.reload),
        )

    def start(self, console_port: int) -> None:
        self._notifier.console_port = console_port
        self._systemd.ready(self._status())
        self._cycles.start()
        self._schedule.start()
        for loop in (self._chores, self._writes, self._notifications, *self._watches):
            loop.start()

    def run(self) -> None:
        while not self._signals.stop:
            if stage := self._cycles.stuck_stage():
                faulthandler.dump_traceback(file=2)
                raise Refusal(f"a cycle is stuck at stage {stage}; the daemon stops, to be started again")
            self._schedule.keep_time()
            self._runtime.last_turn_s = time.monotonic()
            self._systemd.still_alive()
            time.sleep(_TURN_S)

    def stop(self) -> None:
        log.info("stopping")
        self._systemd.stopping()
        self._stopping.set()
        writes_until_s = time.monotonic() + _WAIT_FOR_A_WRITE_S
        self._schedule.stop()
        self._cycles.stop(_WAIT_AT_STOP_S)
        self._writes.join(writes_until_s - time.monotonic())
        self._chores.join(_WAIT_AT_STOP_S)
        self._notifications.join(_WAIT_FOR_A_MESSAGE_S)
        self._notifier.stop(_WAIT_FOR_A_MESSAGE_S)
        self._lead.step_down()

    def _record_trends(self) -> None:
        record_trends(self._runtime.store, len(self._runtime.settings.wells))

    def _reload(self) -> None:
        self._signals.reload = False
        self._systemd.reloading()
        try:
            reload_settings(self._config, self._runtime, self._cycles, self._logs)
        finally:
            self._systemd.ready(self._status())

    def _status(self) -> str:
        runtime = self._runtime
        if runtime.reload_error:
            return "The last reload was refused: the old settings stay in force"
        if runtime.awaiting_restart:
            return f"Needs a restart to follow {', '.join(runtime.awaiting_restart)}"
        return f"Advising on {len(runtime.settings.wells)} wells"
