"""Faults that last for a `with` block, for the daemon's tests and for the soak."""

import resource
import threading
from contextlib import contextmanager
from datetime import UTC, datetime

from asyncua import ua
from asyncua.common.utils import ServiceError

# A made-up simulator, which behaves as the file `mood` says.
SIMULATOR = {"kind": "python", "target": "by_mood:simulate"}
_BY_MOOD = """
import math, os, pathlib
from tests.support import moody_simulator

def simulate(request):
    mood = pathlib.Path("mood")
    if mood.exists():
        if mood.read_text() == "TELL":
            raise RuntimeError("cannot log in as " + os.environ["MADE_UP_SECRET"] + "\\nERROR a forged line")
        moody_simulator.MOODS[getattr(moody_simulator, mood.read_text())]()
    oil = {well: 279 * math.log1p(q) - 0.17 * q - 757 for well, q in request["lift_gas"].items()}
    return {"wells": {well: {"oil": max(oil[well], 0), "gas": 0, "water": 0} for well in oil}}
"""


def install_simulator(folder):
    (folder / "by_mood.py").write_text(_BY_MOOD)


@contextmanager
def simulator_mood(daemon, mood):
    (daemon.folder / "mood.new").write_text(mood)
    (daemon.folder / "mood.new").rename(daemon.folder / "mood")
    try:
        yield
    finally:
        (daemon.folder / "mood").unlink()


@contextmanager
def stopped(server):
    """For the plant or for PostgreSQL."""
    server.stop()
    try:
        yield
    finally:
        server.start()


@contextmanager
def _scripted(plant, **scripts):
    vars(plant).update(scripts)
    try:
        yield
    finally:
        vars(plant).update(dict.fromkeys(scripts))


def _reads_a_setpoint(parameters):
    return any(str(item.NodeId.Identifier).endswith(".SP") for item in parameters.NodesToRead)


@contextmanager
def stalled(plant):
    """The server falls silent at the next read of the setpoints. Yields an event that is then set."""
    reached, released = threading.Event(), threading.Event()

    def stall(parameters):
        if _reads_a_setpoint(parameters):
            reached.set()
            released.wait(200)

    try:
        with _scripted(plant, read_script=stall):
            yield reached
    finally:
        released.set()


def _drop(plant):
    for transport in list(plant.server.iserver.asyncio_transports):
        transport.abort()
    raise ServiceError(ua.StatusCodes.BadConnectionClosed)


def dropping_live_reads(plant):
    return _scripted(plant, read_script=lambda parameters: _reads_a_setpoint(parameters) and _drop(plant))


def dropping_history_reads(plant):
    return _scripted(plant, history_script=lambda *_: _drop(plant))


@contextmanager
def full_disk(daemon):
    """No file of the daemon's can take another byte."""
    usual = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, usual)


@contextmanager
def clock_at(daemon, time):
    daemon.set_clock(time)
    try:
        yield
    finally:
        daemon.set_clock(datetime.now(UTC))
