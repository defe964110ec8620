"""Metrics of this process, which need no database."""

import threading
import time
from collections.abc import Iterator
from importlib.metadata import version

from prometheus_client import ProcessCollector
from prometheus_client.core import Metric

from advisor.plant.certificates import certificate_expiries
from advisor.service.metrics.families import PREFIX, counter, gauge
from advisor.service.vitals import Vitals
from advisor.settings.root import Settings

_VERSION = version("gaslift-advisor")
_RESOURCES = ProcessCollector(namespace=PREFIX, registry=None)


def process_metrics(settings: Settings, vitals: Vitals) -> Iterator[Metric]:
    field = settings.field
    facts = {(_VERSION, field.name, field.units.value, field.currency, settings.writes.mode): 1}
    yield gauge(
        "info", "The release and the field.", facts, "version", "field", "units", "currency", "writes"
    )
    yield gauge("leader", "1 if this daemon runs the cycles, 0 if it stands by.", vitals.leader)
    yield from _schedule(settings, vitals)
    yield from _faults(vitals)
    ends = certificate_expiries(settings) | {"console": vitals.console_certificate_ends}
    yield gauge(
        "certificate_expiry_timestamp_seconds",
        "When each certificate in use ends.",
        {name: end.timestamp() for name, end in ends.items() if end},
        "certificate",
    )
    yield gauge("process_threads", "Python threads.", threading.active_count())
    yield from _RESOURCES.collect()


def _schedule(settings: Settings, vitals: Vitals) -> Iterator[Metric]:
    began_s, due = vitals.cycle_began_s, vitals.next_cycle
    yield gauge("cycle_interval_seconds", "schedule.every.", settings.schedule.every.total_seconds())
    yield gauge(
        "cycle_running_seconds",
        "How long the cycle in progress has run; 0 between cycles.",
        0 if began_s is None else time.monotonic() - began_s,
    )
    yield gauge(
        "next_cycle_timestamp_seconds",
        "When the schedule next starts a cycle.",
        due.timestamp() if due and vitals.leader else None,
    )


def _faults(vitals: Vitals) -> Iterator[Metric]:
    yield gauge("database_writable", "1 if the leader's last write was stored.", vitals.database_writable)
    yield gauge(
        "historian_up",
        "1 if the last read of live values, or of history, worked.",
        dict(vitals.plant_answers) if vitals.leader else {},
        "read",
    )
    yield gauge(
        "settings_reload_failed",
        "1 if the last reload was refused, so that older settings are in force.",
        vitals.reload_error is not None,
    )
    yield gauge("restart_needed", "1 if a changed setting awaits a restart.", bool(vitals.awaiting_restart))
    yield gauge(
        "notification_receivers_failing",
        "Receivers that messages do not reach.",
        len(vitals.silent_receivers),
    )
    yield counter("clock_jumps", "Jumps of the clock since this process began.", vitals.clock_jumps)
    yield counter(
        "unstored_cycles", "Cycles of this process that the database did not take.", vitals.unstored_cycles
    )
