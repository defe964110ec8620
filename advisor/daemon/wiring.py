"""The one place where the plant is joined to the database."""

from dataclasses import dataclass
from datetime import datetime

from advisor.field.setpoint_moves import SetpointMove
from advisor.field.snapshot import Snapshot
from advisor.plant.historian import Historian
from advisor.settings.root import Settings
from advisor.store.setpoint_moves import moves_since
from advisor.store.store import Store


@dataclass(frozen=True)
class _StoredRecord:
    settings: Settings
    store: Store

    def moves_since(self, start: datetime) -> list[SetpointMove]:
        return moves_since(self.store.database, start, self.settings.current_names)

    def last_snapshot(self) -> Snapshot | None:
        return self.store.state.snapshot()


def historian_for(settings: Settings, store: Store | None) -> Historian:
    """Only a check of the tags can do without the store, which holds the advisor's own moves."""
    return Historian(settings, _StoredRecord(settings, store) if store else None)
