"""Turns tables, defaults and tag patterns into plain wells, and knows where each key came from."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from advisor.field.units import UnitSystem
from advisor.settings.curves_table import read_curves
from advisor.settings.errors import Problem, describe, did_you_mean, key_path, problems_of
from advisor.settings.table_source import TableReading, TableSource
from advisor.settings.well_layers import Keys, filled, gives, merged, placeholders_in
from advisor.settings.wells_table import read_wells
from connectors.tables.errors import TableError

log = logging.getLogger(__name__)

SHORTHAND_SECTIONS = ("well_defaults", "wells_table", "curves_table")
_Read = TypeVar("_Read")


@dataclass
class _WellSource:
    # Each place that gives keys, from the weakest to the strongest.
    layers: list[tuple[str, Any]]
    placeholders: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str | None:
        keys = self.layers[0][1]
        return keys["name"] if isinstance(keys, dict) and isinstance(keys.get("name"), str) else None


class Expansion:
    def __init__(self, written: Keys, folder: Path) -> None:
        self._written, self._folder = written, folder
        self.problems: list[Problem] = []
        # False if a table could not be read in full, so that wells or their keys may be missing.
        self.complete = True
        self._defaults = self._read_defaults()
        self._patterns = list(placeholders_in(self._defaults.get("tags")))
        self.document = {key: section for key, section in written.items() if key not in SHORTHAND_SECTIONS}
        self._sources: list[_WellSource] = []
        entries = written.get("wells", [])
        if isinstance(entries, list | tuple) and ("wells" in written or "wells_table" in written):
            self._gather(list(entries))
            self.document["wells"] = [self._well(source) for source in self._sources]

    def describe(self, problem: Problem) -> str:
        """Names the row, entry or default that a well's key came from."""
        path = problem.path
        if len(path) < 2 or path[0] != "wells" or not isinstance(path[1], int) or not self._sources:
            return describe(problem, self.document)
        source, inner = self._sources[path[1]], path[2:]
        place = next((place for place, keys in reversed(source.layers) if gives(keys, inner)), None)
        if place is None and gives(self._defaults, inner) and "also the" not in problem.cause:
            return f"{key_path(('well_defaults', *inner))}: {problem.cause}"
        place = place or source.layers[0][0]
        joint = ("." if place.endswith("]") else ", ") if inner else ""
        owner = f" (well {source.name[:100]})" if source.name else ""
        return f"{place}{joint}{key_path(inner)}{owner}: {problem.cause}"

    def _read_defaults(self) -> Keys:
        defaults = self._written.get("well_defaults", {})
        if not isinstance(defaults, dict):
            self.problems.append(Problem(("well_defaults",), "must be a section in single brackets"))
            return {}
        if "name" in defaults:
            self.problems.append(Problem(("well_defaults", "name"), "each well has its own name"))
        return {key: value for key, value in defaults.items() if key != "name"}

    def _gather(self, entries: list[Any]) -> None:
        wanted = {name.lower() for _, name in self._patterns}
        for row in self._read("wells_table", lambda reading: read_wells(reading, wanted)) or ():
            self._sources.append(
                _WellSource([(f"{self._file('wells_table')} row {row.number}", row.keys)], row.placeholders)
            )
        rows = {source.name: source for source in self._sources if source.name}
        for index, entry in enumerate(entries):
            source = _WellSource([(f"wells[{index}]", entry)])
            if source.name in rows:
                rows.pop(source.name).layers += source.layers
            else:
                self._sources.append(source)
        self._add_curves({source.name: source for source in self._sources if source.name})

    def _add_curves(self, wells: dict[str, _WellSource]) -> None:
        curves = self._read("curves_table", lambda reading: read_curves(reading, wells)) or {}
        for name, rows in curves.items():
            place = f"{self._file('curves_table')} row {rows.first_row}"
            if name not in wells:
                if self.complete:
                    hint = did_you_mean(name, wells) if len(self.problems) < 20 else ""
                    self.problems.append(
                        Problem(("curves_table",), f"{place}: there is no well named {name}{hint}")
                    )
            elif any(gives(keys, ("curve", key)) for _, keys in wells[name].layers for key in ("c1", "oil")):
                self.problems.append(Problem(("curves_table",), f"{place}: well {name} already has a curve"))
            else:
                wells[name].layers.append((place, {"curve": rows.curve}))

    def _file(self, section: str) -> str:
        return Path(self._written[section]["file"]).name

    def _read(self, section: str, read: Callable[[TableReading], _Read]) -> _Read | None:
        if section not in self._written:
            return None
        result, count = None, len(self.problems)
        try:
            source = TableSource.model_validate(self._written[section], context={"folder": self._folder})
        except ValidationError as error:
            self.problems += problems_of(error, TableSource, (section,))
        else:
            about = self._written.get("field")
            is_metric = isinstance(about, dict) and about.get("units") == UnitSystem.METRIC
            reading = TableReading(section, source, UnitSystem.METRIC if is_metric else UnitSystem.FIELD)
            try:
                result = read(reading)
            except TableError as error:
                reading.fault(error)
            self.problems += reading.problems
            for note in reading.notes():
                log.warning("%s: %s", source.file.name, note)
        self.complete &= len(self.problems) == count
        return result

    def _well(self, source: _WellSource) -> Any:
        if not isinstance(source.layers[0][1], dict):
            return source.layers[0][1]
        well = self._defaults
        for _, keys in source.layers:
            well = merged(well, keys)
        if isinstance(well.get("curve"), dict) and well["curve"].keys() == {"interpolation"}:
            well = {key: value for key, value in well.items() if key != "curve"}
        return well | {"tags": self._tags(well, source)} if "tags" in well else well

    def _tags(self, well: Keys, source: _WellSource) -> Any:
        values = {"well": source.name, "manifold": well.get("manifold"), **source.placeholders}
        for role, name in placeholders_in(filled(well["tags"], values)):
            if (role, name) in self._patterns and source.name:
                cause = "write {well}, {manifold}, or the heading of a column of wells_table"
                if name.lower() in source.placeholders or name == "manifold":
                    cause = f"well {source.name} has none"
                if self.complete:
                    path = ("well_defaults", "tags", role)
                    self.problems.append(Problem(path, f"cannot fill in {{{name}}}: {cause}"))
                # Left unfilled, every well would also be reported for sharing this tag.
                values[name.lower()] = source.name
        return filled(well["tags"], values)
