"""Small JSON documents that processes leave for each other and for their next start."""

import json
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from advisor.field.snapshot import Snapshot
from advisor.field.value import Instant, Value
from advisor.store.database import Database
from advisor.store.renamed_wells import RenamedWells
from advisor.store.tables import state


class Heartbeat(Value):
    """The leading daemon's last sign of life, and the settings that it runs under."""

    time: Instant
    fingerprint: str


class SnapshotStamp(Value):
    """When the stored snapshot was read, and under which settings."""

    time: Instant
    fingerprint: str


class State:
    def __init__(self, database: Database, names: RenamedWells | None = None) -> None:
        self._database = database
        self._names = names or RenamedWells({})

    def get(self, key: str) -> Any:
        """None if nothing is stored."""
        return json.loads(
            self._database.scalar(sa.select(state.c.document).where(state.c.key == key)) or "null"
        )

    def put(self, key: str, document: Any) -> None:
        self._database.put(state, key=key, document=json.dumps(document))

    def snapshot(self) -> Snapshot | None:
        """The plant as last read, even if the cycle then failed."""
        document = self.get("snapshot")
        return None if document is None else Snapshot.model_validate(document)

    def put_snapshot(self, snapshot: Snapshot, fingerprint: str = "") -> None:
        with self._database.write():
            self.put("snapshot", snapshot.model_dump(mode="json"))
            self.put(
                "snapshot_stamp",
                SnapshotStamp(time=snapshot.time, fingerprint=fingerprint).model_dump(mode="json"),
            )

    def snapshot_stamp(self) -> SnapshotStamp | None:
        """Far cheaper than the snapshot itself."""
        document = self.get("snapshot_stamp")
        return None if document is None else SnapshotStamp.model_validate(document)

    def heartbeat(self) -> Heartbeat | None:
        document = self.get("heartbeat")
        return None if document is None else Heartbeat.model_validate(document)

    def beat(self, fingerprint: str, now: datetime) -> None:
        self.put("heartbeat", Heartbeat(time=now, fingerprint=fingerprint).model_dump(mode="json"))

    def clear_heartbeat(self) -> None:
        self.put("heartbeat", None)

    def request_cycle(self, trigger: str) -> None:
        """Requests made before the daemon looks merge into one."""
        self.put("cycle_request", trigger)

    def take_cycle_request(self) -> str | None:
        """The trigger of a waiting request, which is then gone. Only reads when there is none."""
        if self.get("cycle_request") is None:
            return None
        with self._database.write():
            trigger: str | None = self.get("cycle_request")
            self.put("cycle_request", None)
            return trigger

    def routing(self) -> dict[str, str]:
        """Well to manifold, as operators have confirmed it."""
        stored: dict[str, str] = self.get("routing") or {}
        # What was confirmed under a well's present name is the newer.
        former_first = sorted(stored, key=lambda well: well not in self._names)
        return {self._names.current(well): stored[well] for well in former_first}

    def put_routing(self, routing: dict[str, str]) -> None:
        self.put("routing", routing)

    def plant_changed(self) -> datetime | None:
        """When a write or a rerouting last made earlier snapshots out of date."""
        time = self.get("plant_changed")
        return None if time is None else datetime.fromisoformat(time)

    def put_plant_changed(self, now: datetime) -> None:
        self.put("plant_changed", now.isoformat())
