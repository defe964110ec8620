"""The real cycle and the real write path against the embedded rough plant, over a socket, in virtual time."""

import threading
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from unittest.mock import patch

from advisor.approval.executor import Executor
from advisor.approval.last_read import note_limits
from advisor.approval.operator_actions import OperatorActions
from advisor.approval.service import ApprovalService
from advisor.daemon.wiring import historian_for
from advisor.demo import smooth32
from advisor.demo.curve_wells import CurveWells
from advisor.demo.fields import DemoField
from advisor.demo.plant import Plant
from advisor.demo.server import serve_plant
from advisor.demo.tags import AVAILABLE_GAS
from advisor.service.cycle import Cycle
from advisor.service.restate import Restater
from advisor.settings.load import parse_settings
from advisor.store.store import open_store
from tests.support.records import add_person

BORN = datetime(2026, 6, 1, tzinfo=UTC)
SUPPLY_PER_WELL = 500.0
# The daemon's waits oversleep to this, which keeps a wait for slow meters to a few readings.
_SHORTEST_WAIT_S = 15


def small_field(count):
    document = smooth32.published(count * SUPPLY_PER_WELL)
    return document | {"wells": [well | {"max_rate": 1500.0} for well in document["wells"][:count]]}


@dataclass(frozen=True)
class PlantWrite:
    """A client's write, and the plant as it found it."""

    well: str
    value: float
    setpoints: dict[str, float]
    supply: float


class RecordingPlant(Plant):
    def __init__(self, roughness, seed, count):
        field = DemoField(partial(small_field, count), CurveWells)
        super().__init__(field, BORN, roughness=roughness, seed=seed)
        self.writes = []
        self.tests_made = self.gauge_rows_made = 0

    def rates(self):
        return dict(zip(self.truth.wells, self.setpoints.tolist(), strict=True))

    def write(self, tag, value, now):
        self.writes.append(PlantWrite(tag.removesuffix(".SP"), value, self.rates(), self.supply))
        return super().write(tag, value, now)

    def advance(self, now):
        earlier = self._tests[-1]
        for sample in super().advance(now):
            self.gauge_rows_made += sample.archived and sample.tag.endswith(".PDG")
            yield sample
        self.tests_made += self._tests[-1] is not earlier

    def change_by_hand(self, tag, value, now):
        return super().write(tag, value, now)


class _VirtualWaits(threading.Event):
    def __init__(self, site):
        super().__init__()
        self._site = site

    def wait(self, timeout):
        self._site.pass_time(timedelta(seconds=max(timeout, _SHORTEST_WAIT_S)))
        return self.is_set()


class RoughSite:
    """Default settings, but for the write mode and two that save time: no trip table, a short overlap."""

    def __init__(self, folder, roughness, seed, count=5):
        self.time, self.plant = BORN, RecordingPlant(roughness, seed, count)
        self.full_supply = count * SUPPLY_PER_WELL
        # Called whenever the daemon looks at its clock, so that things can happen in mid-sequence.
        self.on_clock = lambda: None
        self._stack = ExitStack()
        self._server = self._stack.enter_context(serve_plant(self.plant, lambda: self.time))
        self._stack.enter_context(
            patch("advisor.approval.waiting.uptime_s", lambda: (self.time - BORN).total_seconds())
        )
        sections = {
            "historian": {"url": self._server.url, "security": "none", "timeout": "60s", "overlap": "1d"},
            "advice": {"trip_table": False},
            "writes": {"mode": "after_approval"},
            "database": {"url": f"sqlite:///rough-{seed}.db"},
        }
        self.settings = parse_settings(self.plant.starting_document() | sections, folder)
        self.store = None
        self.restart()
        self.operator = add_person(self.store, "operator")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()
        self._stack.close()

    def now(self):
        """No two events have the same time."""
        self.on_clock()
        self.time += timedelta(milliseconds=1)
        return self.time

    def restart(self):
        if self.store:
            self.store.close()
        self.store = open_store(self.settings)
        assert self.store.leadership.acquire()
        self.historian = historian_for(self.settings, self.store)
        self.approvals = ApprovalService(self.store, self.settings, Restater(self.settings))
        self.actions = OperatorActions(self.store, self.settings)
        self.executor = Executor(self.store, _VirtualWaits(self), historian_for, self.now)

    def pass_time(self, span):
        self.time += span
        self._server.publish(list(self.plant.advance(self.time)))

    def change_by_hand(self, tag, value):
        self._server.publish([self.plant.change_by_hand(tag, value, self.time)])

    def set_supply(self, supply):
        self.change_by_hand(AVAILABLE_GAS, supply)

    def cycle(self):
        return Cycle(self.settings, self.store, self.historian, "schedule", clock=self.now).run()

    def watch_supply(self):
        now = self.now()
        note_limits(self.store, self.historian.limits(now), now)

    def poll(self):
        self.executor.poll(self.settings)
