"""Well tests, known by well and time. Each row keeps the units it came in."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from advisor.field.units import Quantity, UnitSystem
from advisor.field.well_tests import WellTest
from advisor.store.audit import DAEMON, Audit
from advisor.store.database import Database
from advisor.store.renamed_wells import RenamedWells
from advisor.store.tables import LARGEST_ID, well_tests

_QUANTITIES = {
    "lift_gas": Quantity.GAS_RATE,
    "oil": Quantity.LIQUID_RATE,
    "gas": Quantity.GAS_RATE,
    "water": Quantity.LIQUID_RATE,
    "manifold_pressure": Quantity.PRESSURE,
}
_MEASURED = (*_QUANTITIES, "duration_h", "steady")
_BY_KEY = well_tests.update().where(
    well_tests.c.well == sa.bindparam("key_well"), well_tests.c.time == sa.bindparam("key_time")
)
_ROWS_AT_ONCE = 5000
_Key = tuple[str, datetime]
_Row = dict[str, Any]


@dataclass(frozen=True)
class Changes:
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    withdrawn: int = 0


def _test(row: _Row) -> WellTest:
    return WellTest(**{name: row[name] for name in WellTest.model_fields})


def _same_measurements(row: _Row, test: WellTest) -> bool:
    pairs = ((row[name], getattr(test, name)) for name in _MEASURED)
    return all(a == b or (None not in (a, b) and math.isclose(a, b, rel_tol=1e-9)) for a, b in pairs)


class WellTests:
    """Takes and gives tests in `units`, and under the names that their wells have now."""

    def __init__(self, database: Database, units: UnitSystem, names: RenamedWells) -> None:
        self._database = database
        self._units = units
        self._names = names
        self._factors = {
            system.value: {name: system.factor_to(units, quantity) for name, quantity in _QUANTITIES.items()}
            for system in UnitSystem
        }

    def read(self, since: datetime | None = None, *, well: str | None = None) -> list[WellTest]:
        """By time, then by well."""
        conditions = [~well_tests.c.withdrawn, *self._of(well)]
        if since is not None:
            conditions.append(well_tests.c.time >= since)
        return sorted(map(_test, self._rows(*conditions).values()), key=lambda test: (test.time, test.well))

    def oldest_first(self, *, well: str | None = None) -> Iterator[WellTest]:
        """As `read`, but a part at a time, since half a million would not fit in memory."""
        time, rest = well_tests.c.time, [~well_tests.c.withdrawn, *self._of(well)]
        after: list[sa.ColumnElement[bool]] = []
        while True:
            end = self._database.scalar(
                sa.select(time).where(*rest, *after).order_by(time).offset(_ROWS_AT_ONCE).limit(1)
            )
            rows = self._rows(*rest, *after, *([time <= end] if end else []))
            yield from sorted(map(_test, rows.values()), key=lambda test: (test.time, test.well))
            if end is None:
                return
            after = [time > end]

    def wells_tested(self, since: datetime) -> set[str]:
        # With DISTINCT, SQLite would go through every test, however old.
        query = sa.select(well_tests.c.well).where(well_tests.c.time >= since)
        with self._database.read() as connection:
            return set(map(self._names.current, connection.scalars(query)))

    def newest(self, well: str, most: int, since: datetime | None = None) -> list[WellTest]:
        return self._newest(most, *self._of(well), *([well_tests.c.time >= since] if since else []))

    def accepted_before(self, end: datetime, most: int, *, well: str | None = None) -> list[WellTest]:
        return self._newest(
            most, well_tests.c.accepted == sa.true(), well_tests.c.time < end, *self._of(well)
        )

    def page(self, *, limit: int = 50, offset: int = 0, well: str | None = None) -> list[WellTest]:
        """Newest first."""
        conditions = [~well_tests.c.withdrawn, *self._of(well)]
        name = self._names.column(well_tests.c.well).label("name")
        query = sa.select(name, well_tests.c.time).where(*conditions).distinct()
        query = query.order_by(well_tests.c.time.desc(), name).limit(limit)
        with self._database.read():
            found = self._database.rows(query.offset(min(max(offset, 0), LARGEST_ID)))
            keys = [(row["name"], row["time"]) for row in found]
            if not keys:
                return []
            every_name = {one for name, _ in keys for one in self._names.every(name)}
            rows = self._rows(
                ~well_tests.c.withdrawn,
                well_tests.c.time.between(keys[-1][1], keys[0][1]),
                well_tests.c.well.in_(every_name),
            )
        return [_test(rows[key]) for key in keys]

    def newest_accepted(self) -> dict[str, datetime]:
        query = sa.select(well_tests.c.well, sa.func.max(well_tests.c.time).label("time"))
        query = query.where(well_tests.c.accepted == sa.true(), ~well_tests.c.withdrawn).group_by(
            well_tests.c.well
        )
        rows = sorted(self._database.rows(query), key=lambda row: row["time"])
        return {self._names.current(row["well"]): row["time"] for row in rows}

    def highest_lift_gas(self, units: UnitSystem) -> dict[str, float]:
        """By well, of the tests that came in these units, and as they came."""
        query = sa.select(well_tests.c.well, sa.func.max(well_tests.c.lift_gas).label("rate"))
        query = query.where(well_tests.c.units == units.value, ~well_tests.c.withdrawn)
        rows = self._database.rows(query.group_by(well_tests.c.well))
        return {self._names.current(row["well"]): row["rate"] for row in rows}

    def get(self, well: str, time: datetime) -> WellTest | None:
        rows = self._rows(~well_tests.c.withdrawn, *self._of(well), well_tests.c.time == time)
        return next(map(_test, rows.values()), None)

    def upsert(self, tests: Sequence[WellTest], now: datetime, *, dry_run: bool = False) -> Changes:
        """Add new tests and correct changed ones, all or nothing.

        An unchanged test keeps its verdicts. A corrected one is judged afresh, since an overrule was
        about other figures. The historian never replaces a test that came from a file.
        """
        incoming = {(test.well, test.time): test for test in tests}
        if not incoming:
            return Changes()
        with self._database.read() if dry_run else self._database.write() as connection:
            stored = self._stored_as(tests)
            added = [self._row(test) for key, test in incoming.items() if key not in stored]
            pairs = [(stored[key], test) for key, test in incoming.items() if key in stored]
            changed = [(row, new) for row, test in pairs if (new := self._replacement(row, test))]
            if not dry_run:
                if added:
                    connection.execute(well_tests.insert(), added)
                self._update([new for _, new in changed])
                self._note_dropped_overrules(changed, now)
        returned = sum(row["withdrawn"] for row, _ in changed)
        return Changes(len(added) + returned, len(changed) - returned, len(pairs) - len(changed))

    def withdraw_vanished(
        self, found: Iterable[WellTest], whole_since: Mapping[str, datetime], end: datetime
    ) -> int:
        """Withdraw historian tests that were not found, though their well was read whole since that time."""
        if not whole_since:
            return 0
        present = {(test.well, test.time) for test in found}
        query = sa.select(well_tests.c.well, well_tests.c.time).where(
            well_tests.c.time.between(min(whole_since.values()), end),
            well_tests.c.source == "historian",
            ~well_tests.c.withdrawn,
        )
        with self._database.write():
            stored = {(self._names.current(row["well"]), row["time"]) for row in self._database.rows(query)}
            gone = [
                {"well": well, "time": time, "withdrawn": True}
                for well, time in stored - present
                if well in whole_since and time >= whole_since[well]
            ]
            self._update(gone)
        return len(gone)

    def record_verdicts(self, screened: Sequence[WellTest]) -> None:
        """Keep screening's verdicts, but not on tests overruled or corrected since they were read."""
        if not screened:
            return
        with self._database.write():
            stored = self._stored_as(screened)
            self._update(
                [
                    {"well": test.well, "time": test.time, "accepted": test.accepted, "reason": test.reason}
                    for test in screened
                    if (row := stored.get((test.well, test.time)))
                    and (row["accepted"], row["reason"]) != (test.accepted, test.reason)
                    and row["overruled"] == test.overruled
                    and _same_measurements(row, test)
                ]
            )

    def overrule(self, well: str, time: datetime, verdict: Literal["accept", "reject"] | None) -> None:
        """None hands the test back to screening, which judges it in the next cycle."""
        reason = verdict and f"{verdict}ed by an engineer"
        self._update(
            [
                {
                    "well": well,
                    "time": time,
                    "overruled": verdict,
                    "accepted": verdict != "reject",
                    "reason": reason,
                }
            ]
        )

    def _replacement(self, row: _Row, test: WellTest) -> _Row | None:
        if _same_measurements(row, test):
            verdicts = {name: row[name] for name in ("accepted", "reason", "overruled")}
            return self._row(test) | verdicts if row["withdrawn"] else None
        return None if (row["source"], test.source) == ("file", "historian") else self._row(test)

    def _note_dropped_overrules(self, changed: list[tuple[_Row, _Row]], now: datetime) -> None:
        for row, new in changed:
            if row["overruled"] and not new["overruled"]:
                outcome = f"Ended: the test of {row['time']:%Y-%m-%d %H:%M} UTC was corrected."
                Audit(self._database).append(
                    now, DAEMON, "overrule", outcome, well=row["well"], old=row["overruled"]
                )

    def _row(self, test: WellTest) -> _Row:
        return {**vars(test), "units": self._units.value, "withdrawn": False}

    def _update(self, rows: list[_Row]) -> None:
        """A row keeps the name that it was stored under, so that a rename can be taken back."""
        changes = [
            {key: value for key, value in row.items() if key != "well"}
            | {"key_well": name, "key_time": row["time"]}
            for row in rows
            for name in self._names.every(row["well"])
        ]
        if changes:
            with self._database.write() as connection:
                connection.execute(_BY_KEY, changes)

    def _of(self, well: str | None) -> list[sa.ColumnElement[bool]]:
        return [] if well is None else [well_tests.c.well.in_(self._names.every(well))]

    def _newest(self, most: int, *conditions: sa.ColumnElement[bool]) -> list[WellTest]:
        return [*map(_test, self._rows(~well_tests.c.withdrawn, *conditions, newest=most).values())]

    def _stored_as(self, tests: Iterable[WellTest]) -> dict[_Key, _Row]:
        """The rows with these tests' wells and times. Others may lie between them by the thousand."""
        times: dict[str, list[datetime]] = {}
        for test in tests:
            times.setdefault(test.well, []).append(test.time)
        rows: dict[_Key, _Row] = {}
        for well, own in times.items():
            for start in range(0, len(own), _ROWS_AT_ONCE):
                rows |= self._rows(*self._of(well), well_tests.c.time.in_(own[start : start + _ROWS_AT_ONCE]))
        return rows

    def _rows(self, *conditions: sa.ColumnElement[bool], newest: int | None = None) -> dict[_Key, _Row]:
        query = well_tests.select().where(*conditions)
        rows = self._converted(query.order_by(well_tests.c.time.desc()).limit(newest) if newest else query)
        if self._names:
            # A test can be stored under two of its well's names. An engineer's verdict on either stands.
            rows.sort(
                key=lambda row: (not row["withdrawn"], bool(row["overruled"]), row["well"] not in self._names)
            )
            for row in rows:
                row["well"] = self._names.current(row["well"])
        return {(row["well"], row["time"]): row for row in rows}

    def _converted(self, query: sa.Executable) -> list[_Row]:
        rows = [dict(row) for row in self._database.rows(query)]
        for row in rows:
            if row["units"] != self._units:
                factors = self._factors[row["units"]]
                row.update({name: row[name] * factors[name] for name in factors if row[name] is not None})
        return rows
