"""The evidence that the database holds about the field."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from advisor.approval.operator_actions import OperatorActions
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.model.from_gauges import MOST_STEPS
from advisor.settings.root import Settings
from advisor.store.store import Store

_MOST_REROUTINGS = 1000


def stored_evidence(settings: Settings, store: Store, tests: Sequence[WellTest], now: datetime) -> Evidence:
    routing = OperatorActions(store, settings).rerouted()
    past = _past_routings(settings, store, routing, min((test.time for test in tests), default=now))
    steps = store.gauge_steps.read(settings, newest_usable=MOST_STEPS)
    return Evidence(now, tests, tuple(steps), routing, past)


def _past_routings(
    settings: Settings, store: Store, routing: Mapping[str, str], since: datetime
) -> list[tuple[datetime, Mapping[str, str]]]:
    """Undoes the audit trail's reroutings one by one, as far as the settings still have their routes."""
    wells, past = (
        {well.name: well for well in settings.wells if well.routes},
        dict[datetime, Mapping[str, str]](),
    )
    for entry in store.audit.page(action="routing", limit=_MOST_REROUTINGS) if wells else ():
        well = wells.get(store.names.current(entry.well or ""))
        if well and entry.old and entry.old in well.routes and entry.time > since:
            routing = {**routing, well.name: entry.old}
            past[entry.time] = {name: to for name, to in routing.items() if to != wells[name].manifold}
    return sorted(past.items(), key=lambda change: change[0])
