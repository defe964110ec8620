"""Keeps the stored gauge steps up to date: reads the new rows, and refits the wells that they bear on."""

import logging
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from typing import Protocol

import numpy as np
from pydantic import Field, ValidationError

from advisor.field.errors import AdvisorError
from advisor.field.value import Value
from advisor.gauges.faults import GaugeFault, leave_out_faulty
from advisor.gauges.record import DAY, HELD_ROLES, HOUR, ROW_S, STATE_ROLES, WellRecord, row_of, time_of
from advisor.gauges.series import known_rows
from advisor.gauges.sources import digest, gauges_of, record_sources, step_source
from advisor.gauges.steps import StepFinder
from advisor.gauges.upsets import SwingLimits
from advisor.plant.gauge_history import RowsRead, RowsWanted
from advisor.plant.servers import historian_settings
from advisor.settings.root import Settings, WellSettings
from advisor.store.store import Store

log = logging.getLogger(__name__)

# A row is read once its last values have had time to reach the archive.
_ARCHIVE_DELAY = timedelta(minutes=2)
# A tag that has fallen silent is asked again for so many rows, since a collector may deliver them late.
_SECOND_LOOKS = (0, 4, DAY)
# Rows later than this after a step add nothing to it. Nor is one refitted this near the start of the record.
_STEP_REACH = 2 * DAY
# A young step is fitted again when its age has grown by this share, for at most so many wells a row.
_REFIT_AGE_SHARE = 0.25
_REFITS_A_ROW = 20
# A well takes hours to settle, and each change in its steps costs the field a calibration.
_READ_EVERY = 2 * HOUR
# Gauges are searched for faults this often.
_CHECK_EVERY = 6 * HOUR
# A live meter is compared with well tests up to this much older than its record.
_TESTS_FROM = timedelta(days=60)
_MOST_WARNINGS = 10


class GaugeReader(Protocol):
    def gauge_rows(
        self, wanted: Sequence[RowsWanted], end_row: int
    ) -> Generator[list[RowsRead], None, None]: ...


class _Progress(Value):
    end_row: int = 0
    # Of all the sources, if every one was dealt with up to that row.
    finished: str | None = None
    # The end of the record when each well was last fitted, by a key of its name and sources.
    fitted: dict[str, int] = Field(default_factory=dict)
    # By the source of the gauge's steps. `checked` is a digest of what they were last judged on.
    faults: dict[str, GaugeFault] = Field(default_factory=dict)
    checked: str | None = None
    warnings: tuple[str, ...] = ()


def update_gauge_steps(
    settings: Settings, store: Store, plant: GaugeReader, now: datetime, is_cancelled: Callable[[], bool]
) -> tuple[str, ...]:
    """Returns warnings. Whatever fails, the steps that are stored still serve."""
    if not (sources := record_sources(settings)):
        return ()
    try:
        return _Update(settings, store, sources, now, is_cancelled).run(plant)
    except AdvisorError as error:
        cause = str(error)
    except Exception as error:
        log.exception("unexpected error in reading the gauges")
        cause = f"internal error, please report it: {type(error).__name__}: {error}"
    return (f"The gauges' history could not be read, so only the steps found earlier are used: {cause}",)


def stored_gauge_warnings(settings: Settings, store: Store) -> tuple[str, ...]:
    """Those of the last update."""
    return _stored_progress(store).warnings if record_sources(settings) else ()


def _stored_progress(store: Store) -> _Progress:
    try:
        return _Progress.model_validate(store.state.get("gauge_progress"))
    except ValidationError:
        return _Progress()


class _StoredRecords(Mapping[str, WellRecord]):
    """Loads each when it is asked for, so that a large field's are never all in memory."""

    def __init__(self, store: Store, sources: Mapping[str, Mapping[str, str]], rows: tuple[int, int]) -> None:
        self._store, self._sources, self._rows = store, sources, rows

    def __getitem__(self, well: str) -> WellRecord:
        return self._store.gauge_rows.read(self._sources[well], *self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


class _Update:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        sources: dict[str, dict[str, str]],
        now: datetime,
        is_cancelled: Callable[[], bool],
    ) -> None:
        self._settings, self._store, self._sources, self._is_cancelled = (
            settings,
            store,
            sources,
            is_cancelled,
        )
        self._historian = historian_settings(settings)
        self._end_row = row_of(now - _ARCHIVE_DELAY)
        self._first_row = self._end_row - max(int(self._historian.gauge_lookback.total_seconds() // ROW_S), 1)
        self._earlier = _stored_progress(store)
        self._keys = {
            well.name: digest(
                well.name, sources[well.name], well.completion and well.completion.reservoir_pressure
            )
            for well in settings.wells
            if well.name in sources
        }
        self._gauge_sources = {
            (well.name, gauge): step_source(well, gauge, settings.field.units)
            for well in settings.wells
            for gauge in gauges_of(well)
        }
        self._checked = self._earlier.checked
        self._faults = [
            fault.model_copy(update={"well": well})
            for (well, _), source in self._gauge_sources.items()
            if (fault := self._earlier.faults.get(source))
        ]
        keys = set(self._keys.values())
        self._fitted = {
            k: row for k, row in self._earlier.fitted.items() if k in keys and row <= self._end_row
        }
        # Each a well and a warning.
        self._problems: list[tuple[str, str]] = []

    def run(self, plant: GaugeReader) -> tuple[str, ...]:
        everything = digest(self._keys, self._end_row - self._first_row)
        if self._earlier.finished == everything and 0 <= self._end_row - self._earlier.end_row < _READ_EVERY:
            return self._earlier.warnings
        finished, warnings = None, []
        try:
            behind = self._read(plant)
            self._fit(behind)
            warnings = self._warnings(behind)
            finished = None if behind or self._is_cancelled() else everything
        finally:
            progress = _Progress(
                end_row=self._end_row,
                finished=finished,
                fitted=self._fitted,
                faults={self._gauge_sources[fault.well, fault.gauge]: fault for fault in self._faults},
                checked=self._checked,
                warnings=tuple(warnings),
            )
            self._store.state.put("gauge_progress", progress.model_dump(mode="json"))
        return progress.warnings

    def _read(self, plant: GaugeReader) -> set[str]:
        """Returns the wells that there was no time for."""
        wanted = list(self._wanted())
        waiting = set(wanted)
        with closing(plant.gauge_rows(wanted, self._end_row)) as pieces:
            for piece in pieces:
                with self._store.transaction():
                    for read in piece:
                        self._keep(read)
                waiting -= {one.wanted for one in piece if not one.rows or one.rows.end_row == self._end_row}
                if self._is_cancelled():
                    break
        return {one.well for one in waiting}

    def _wanted(self) -> Iterator[RowsWanted]:
        read_to = self._store.gauge_rows.read_to()
        for well, sources in self._sources.items():
            ends = {role: min(read_to.get(key, 0), self._end_row) for role, key in sources.items()}
            recent = self._store.gauge_rows.read(sources, self._end_row - 2 * DAY, self._end_row)
            for role, end in ends.items():
                stored = recent[role][: max(end - recent.first_row, 0)]
                if end <= self._first_row:
                    yield RowsWanted(well, role, self._first_row)
                elif end == self._end_row:
                    continue
                elif role in HELD_ROLES and len(stored):
                    last = np.floor(stored[-1]) if role in STATE_ROLES else stored[-1]
                    yield RowsWanted(well, role, end, None if np.isnan(last) else float(last))
                else:
                    silent = len(stored) - 1 - max(known_rows(stored), default=-1)
                    # Hourly values leave every other row empty.
                    back = next((rows for rows in _SECOND_LOOKS if rows >= silent - 1), _SECOND_LOOKS[-1])
                    yield RowsWanted(well, role, max(end - back, self._first_row))

    def _keep(self, read: RowsRead) -> None:
        well, role = read.wanted.well, read.wanted.role
        if read.rows is not None:
            self._store.gauge_rows.write(self._sources[well][role], role, read.rows)
            if read.rows.first_row < self._end_row - _STEP_REACH:
                self._fitted.pop(self._keys[well], None)
        # Many plants archive no setpoints, and the meter does as well.
        elif role != "setpoint" or "measured" not in self._sources[well]:
            self._problems.append(
                (well, f"{well}: its steps of lift gas lack a record, since the {read.problem}")
            )

    def _fit(self, behind: set[str]) -> None:
        """A well waits for its neighbours' rows, without which their moves would pass for its own."""
        settings, historian = self._settings, self._historian
        waiting = {well.manifold for well in settings.wells if well.name in behind}
        wells = [one for one in settings.wells if one.name in self._sources and one.manifold not in waiting]
        records = _StoredRecords(self._store, self._sources, (self._first_row, self._end_row))
        swings = SwingLimits(historian.pressure_swing_pct, historian.gas_swing_pct)
        finder = StepFinder(wells, records, settings.field.units, swings)
        self._check(finder)
        since = time_of(self._first_row + _STEP_REACH)
        for well in self._due([one for one in wells if gauges_of(one)], finder):
            if self._is_cancelled():
                return
            try:
                steps = leave_out_faulty(finder.steps(well.name), self._faults)
            except (ArithmeticError, ValueError, np.linalg.LinAlgError) as error:
                log.exception("the gauges of %s could not be fitted", well.name)
                warning = f"{well.name}: its gauges could not be fitted, please report it: {error}"
                self._problems.append((well.name, warning))
                continue
            self._store.gauge_steps.replace(well, settings.field.units, steps, since)
            self._fitted[self._keys[well.name]] = self._end_row

    def _check(self, finder: StepFinder) -> None:
        """A well is fitted again when a fault of its gauges comes or goes."""
        keys = [self._keys[well] for well in finder.gas]
        checked = digest(keys, self._end_row // _CHECK_EVERY)
        if checked == self._checked:
            return
        tests = self._store.well_tests.read(time_of(self._first_row) - _TESTS_FROM)
        waiting = [fault for fault in self._faults if fault.well not in finder.gas]
        found = waiting + finder.faults(tests, self._faults)
        before, after = (
            {(fault.well, fault.gauge, fault.left_out) for fault in faults if fault.left_out}
            for faults in (self._faults, found)
        )
        for well, _, _ in before ^ after:
            self._fitted.pop(self._keys[well], None)
        for well, gauge, reason in after - before:
            self._store.gauge_steps.leave_out(self._gauge_sources[well, gauge], reason)
        self._faults, self._checked = found, checked

    def _due(self, wells: list[WellSettings], finder: StepFinder) -> list[WellSettings]:
        never, again = [], []
        for well in wells:
            changes = finder.gas[well.name].changes
            if (fitted := self._fitted.get(self._keys[well.name])) is None:
                never.append(well)
            elif (
                changes
                and (newest := self._first_row + changes[-1].end) > fitted - _STEP_REACH
                and self._end_row - fitted > _REFIT_AGE_SHARE * (self._end_row - newest)
            ):
                again.append(well)
        again.sort(key=lambda well: self._fitted[self._keys[well.name]])
        return never + again[: _REFITS_A_ROW * max(self._end_row - self._earlier.end_row, 1)]

    def _warnings(self, behind: set[str]) -> list[str]:
        problems = [*((fault.well, fault.warning) for fault in self._faults), *self._problems]
        warnings = [warning for _, warning in problems[:_MOST_WARNINGS]]
        if more := dict.fromkeys(well for well, _ in problems[_MOST_WARNINGS:]):
            warnings.append(f"Faults of gauges or their history also cost steps in {', '.join(more)}.")
        if behind:
            warnings.append(
                f"The gauges' history is not yet read for {len(behind)} of {len(self._sources)} wells, since "
                "historian.gauge_timeout ran out. The next cycle goes on with it."
            )
        return warnings
