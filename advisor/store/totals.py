"""Running totals for metrics, which outlive restarts and retention.

Names, with their labels: cycles (ok, failed), cycle_failures (stage), simulations, failed_simulations,
stage_seconds and stage_runs (stage), decisions (approved, rejected), approvals (how each ended),
writes (applied, not_applied, unknown).
"""

from advisor.store.database import Database
from advisor.store.tables import totals


class Totals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, label: str = "", amount: float = 1) -> None:
        update = totals.update().where(totals.c.name == name, totals.c.label == label)
        with self._database.write():
            if not self._database.change(update.values(total=totals.c.total + amount)):
                self._database.change(totals.insert().values(name=name, label=label, total=amount))

    def all(self) -> dict[str, dict[str, float]]:
        """By name, then by label. A total without labels has the label ""."""
        found: dict[str, dict[str, float]] = {}
        for row in self._database.rows(totals.select()):
            found.setdefault(row["name"], {})[row["label"]] = row["total"]
        return found
