"""Runs the executor in a process of its own that signals itself at a chosen moment of the write sequence."""

import multiprocessing
import os
import threading
from contextlib import suppress

import sqlalchemy as sa

from advisor.approval.executor import Executor
from advisor.daemon.wiring import historian_for
from advisor.plant import writer
from advisor.store.leadership import NotLeader
from advisor.store.store import open_store

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        __name__,
        "psycopg",
        "pytest",
        "sqlalchemy.dialects.postgresql",
        "sqlalchemy.dialects.sqlite",
    ]
)


def start_executor(settings, moment, signal_number):
    """Moments count from 0: just before and just after each stored change and each write to the plant."""
    process = _PROCESSES.Process(target=_run, args=(settings, moment, signal_number), daemon=True)
    process.start()
    return process


def _run(settings, moment, signal_number):
    passed = -1

    def reach():
        nonlocal passed
        passed += 1
        if passed == moment:
            os.kill(os.getpid(), signal_number)

    def around(call, counts=lambda: True):
        def wrapped(*arguments):
            if not counts():
                return call(*arguments)
            reach()
            call(*arguments)
            return reach()

        return wrapped

    store = open_store(settings)
    while not store.leadership.acquire():
        threading.Event().wait(0.02)
    changes = []

    @sa.event.listens_for(store.database.engine, "after_cursor_execute")
    def note(_connection, _cursor, statement, *_):
        if statement.startswith(("INSERT", "UPDATE")):
            changes.append(statement)

    def has_changes():
        found = bool(changes)
        changes.clear()
        return found

    dialect = store.database.engine.dialect
    dialect.do_commit = around(dialect.do_commit, has_changes)
    writer.write_number = around(writer.write_number)
    with suppress(NotLeader):
        Executor(store, threading.Event(), historian_for).poll(settings)
    store.close()
