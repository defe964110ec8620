"""Turns the history of one well's test tags, or of one shared separator's, into well tests."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

from advisor.field.well_tests import WellTest
from advisor.plant.belief import archived_amount, value_fault
from advisor.plant.joining import Joined, is_repeat, join_rows, row_before, row_with
from advisor.plant.points import Point, Roles
from advisor.plant.separators import SeparatorWells
from advisor.plant.states import as_text
from advisor.settings.historian import Separator
from connectors.opcua.history import ArchivedValue

# Result tags rest between tests. This many rows running, each hard on the last, is a live meter.
_LIVE_METER_ROWS = 100
_RATES = frozenset({"test_lift_gas", "test_oil", "test_gas", "test_water"})
# The lift gas that a well had at a time. Raises LeftOut.
LiftGasLookup = Callable[[str, datetime], float]


@dataclass(frozen=True, eq=False)
class Source:
    """A well's own test tags or, with `separator`, a shared separator's."""

    name: str
    points: Roles
    separator: Separator | None = None

    def fingerprint(self, shared_settings: str) -> str:
        """Changes with any setting that could change the tests, so that they are then all read again."""
        nodes = [(role, point.server, point.tag, point.unit) for role, point in self.points.items()]
        text = repr((self.name, nodes, self.separator and self.separator.model_dump(), shared_settings))
        return hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass
class SourceTests:
    tests: list[WellTest] = field(default_factory=list)
    # The times of the tests left out, by cause.
    left_out: dict[str, list[datetime]] = field(default_factory=lambda: defaultdict(list))
    # The time of the last test that is older than the archive of its lift gas.
    aged_out: datetime | None = None


class LeftOut(Exception):
    """Why one test cannot be used."""


class AgedOut(LeftOut):
    """Its lift gas is no longer archived. If the test was stored while it was, it still stands."""


class Unreadable(Exception):
    """Why none of a source's tests can."""


def live_meter(
    source: Source, rows: Mapping[str, Sequence[ArchivedValue]], window: timedelta
) -> Point | None:
    for role, its_rows in rows.items():
        run = 0
        changes = [later for earlier, later in pairwise(its_rows) if not is_repeat(later, earlier)]
        for earlier, later in pairwise(changes if role != "well" else ()):
            run = run + 1 if later.time - earlier.time < window else 0
            if run >= _LIVE_METER_ROWS:
                return source.points[role]
    return None


class Assembler:
    def __init__(self, wells: Mapping[str, str], window: timedelta, lift_gas_at: LiftGasLookup) -> None:
        """`wells` gives each well's name for every name that it has had."""
        self._wells = wells
        self._window = window
        self._lift_gas_at = lift_gas_at

    def tests(
        self, source: Source, rows: Mapping[str, Sequence[ArchivedValue]], start: datetime, now: datetime
    ) -> SourceTests:
        results = {role: its_rows for role, its_rows in rows.items() if role != "well"}
        names = SeparatorWells(source.separator, self._wells) if source.separator else None
        joined = [
            one
            for one in join_rows(
                results, self._window, lambda role, row: archived_amount(source.points[role], row.sample)
            )
            if _new_rates(source, one)
        ]
        found = SourceTests()
        for previous, one, following in zip([None, *joined], joined, [*joined[1:], None], strict=False):
            if one.time < start or not _is_test(source, previous, one, following):
                continue
            try:
                naming = self._naming_row(source, rows.get("well", ()), one, following)
                if self._may_yet_change(source, one, naming, now):
                    continue
                well = _named_well(source, names, naming) if names else source.name
                found.tests.append(self._to_test(source, well, one))
            except LeftOut as cause:
                found.left_out[str(cause)].append(one.time)
                if isinstance(cause, AgedOut):
                    found.aged_out = one.time
        return found

    def _may_yet_change(
        self, source: Source, one: Joined, naming: ArchivedValue | None, now: datetime
    ) -> bool:
        """Rows arrive one by one. Until the window closes, an old row may not be an unchanged one."""
        if now - one.time > self._window:
            return False
        awaits_name = source.separator is not None and source.separator.well_named == "with-results"
        has_name = naming is not None and naming.time >= one.time - self._window
        return (awaits_name and not has_name) or not one.new_roles >= source.points.keys() - {"well"}

    def _naming_row(
        self, source: Source, rows: Sequence[ArchivedValue], one: Joined, following: Joined | None
    ) -> ArchivedValue | None:
        if source.separator is not None and source.separator.well_named == "at-start":
            return row_before(rows, one.time)
        return row_with(rows, one, self._window, following)

    def _to_test(self, source: Source, well: str, one: Joined) -> WellTest:
        if "test_oil" not in one.new_roles and _new_rates(source, one) == {"test_lift_gas"}:
            raise LeftOut(f"only the {source.points['test_lift_gas']} has a new value")
        if "test_lift_gas" in source.points:
            lift_gas = _required(source, one, "test_lift_gas")
        else:
            lift_gas = self._lift_gas_at(well, one.time)
        return WellTest(
            well=well,
            time=one.time,
            lift_gas=lift_gas,
            oil=_required(source, one, "test_oil"),
            gas=_optional(source, one, "test_gas"),
            water=_optional(source, one, "test_water"),
            duration_h=_optional(source, one, "test_duration"),
            manifold_pressure=_optional(source, one, "test_manifold_pressure"),
            source="historian",
        )


def _new_rates(source: Source, one: Joined) -> set[str]:
    """Oil that cannot be read counts too, so that the test it may stand for gets its warning."""
    changed = one.changed_roles & _RATES
    return {role for role in changed if role == "test_oil" or _optional(source, one, role) is not None}


def _is_test(source: Source, previous: Joined | None, one: Joined, following: Joined | None) -> bool:
    """Rows that only repeat the last results make no test."""
    rates = _new_rates(source, one)
    if "test_oil" in rates:
        return True
    if rates != {"test_lift_gas"}:
        return "test_oil" in one.new_roles or len(one.new_roles & _RATES) > 1
    # A rate set at the start of a test belongs to the results that come hours later.
    # Until they do, the test before shows whether rates are set ahead here.
    if following is not None:
        return "test_lift_gas" in following.changed_roles
    return "test_oil" in one.new_roles and (previous is None or "test_lift_gas" in previous.changed_roles)


def _named_well(source: Source, names: SeparatorWells, row: ArchivedValue | None) -> str:
    point = source.points["well"]
    if row is None:
        raise LeftOut(f"the {point} has no earlier value")
    if fault := value_fault(point, row.sample):
        raise LeftOut(f"the {point} {fault}")
    if (well := names.find(row.sample.value)) is None:
        raise LeftOut(
            f"the {point} names {as_text(row.sample.value)!r:.60}, which is no well in the settings"
        )
    return well


def _required(source: Source, one: Joined, role: str) -> float:
    if (amount := _optional(source, one, role)) is not None:
        return amount
    point = source.points[role]
    fault = value_fault(point, one.rows[role].sample) if role in one.rows else "has no value that early"
    raise LeftOut(f"the {point} {fault}")


def _optional(source: Source, one: Joined, role: str) -> float | None:
    row = one.rows.get(role)
    return None if row is None else archived_amount(source.points[role], row.sample)
