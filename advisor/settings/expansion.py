"""Turns tables, defaults and tag patterns into plain wells, and knows where each key came from."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from advisor.field.units import UnitSystem
from advisor.settings.curves_table import curves_of
from advisor.settings.errors import SettingsProblem, describe, key_path, problems_of
from advisor.settings.table_source import CurvesSource, TableSource, as_keys
from advisor.settings.tables.faults import UnreadableTable
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.reader import read_records
from advisor.settings.tables.record import TableRecords
from advisor.settings.tables.request import Bounds, TableRequest
from advisor.settings.well_layers import Keys, filled, gives, merged, placeholders_in
from advisor.settings.wells_table import WellRows, read_wells
from connectors.tables.errors import TableError
from connectors.tables.rows import MAX_FILE_BYTES
from connectors.tables.text import read_limited

log = logging.getLogger(__name__)

SHORTHAND_SECTIONS = ("well_defaults", "wells_table", "curves_table")
_Read = TypeVar("_Read", WellRows, TableRecords)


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
        self.problems: list[SettingsProblem] = []
        # False if a table could not be read in full, so that wells or their keys may be missing.
        self.complete = True
        about = written.get("field")
        is_metric = isinstance(about, dict) and about.get("units") == UnitSystem.METRIC
        self._units = UnitSystem.METRIC if is_metric else UnitSystem.FIELD
        self._defaults = self._read_defaults()
        self._patterns = list(placeholders_in(self._defaults.get("tags")))
        self.document = {key: section for key, section in written.items() if key not in SHORTHAND_SECTIONS}
        self._sources: list[_WellSource] = []
        entries = written.get("wells", [])
        if isinstance(entries, list | tuple) and written.keys() & {"wells", "wells_table", "curves_table"}:
            self._gather(list(entries))
            self.document["wells"] = [self._well(source) for source in self._sources]

    def describe(self, problem: SettingsProblem) -> str:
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
            self.problems.append(SettingsProblem(("well_defaults",), "must be a section in single brackets"))
            return {}
        if "name" in defaults:
            self.problems.append(SettingsProblem(("well_defaults", "name"), "each well has its own name"))
        return {key: value for key, value in defaults.items() if key != "name"}

    def _gather(self, entries: list[Any]) -> None:
        wanted = {name.lower() for _, name in self._patterns}
        rows_read = self._read(
            "wells_table",
            TableSource,
            lambda content, options: read_wells(content, options, self._units, wanted),
        )
        for row in rows_read.wells if rows_read else ():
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
        """With no other list of wells, the table of curves is that list."""
        names_wells = not self._sources and self.complete

        def read(content: bytes, options: ImportOptions) -> TableRecords:
            known = {name: _bounds(self._layered(source)) for name, source in wells.items() if self.complete}
            return read_records(
                content, TableRequest("curves", self._units, options, known, gas_and_water=names_wells)
            )

        table = self._read("curves_table", CurvesSource, read)
        for name, rows in curves_of(table, self._units).items() if table else ():
            place = f"{self._file('curves_table')} row {rows.first_row}"
            if names_wells:
                wells[name] = _WellSource([(place, {"name": name})])
                self._sources.append(wells[name])
            if name not in wells:
                continue
            if any(
                gives(keys, ("curve", key))
                for _, keys in wells[name].layers
                for key in ("c1", "oil", "liquid")
            ):
                self.problems.append(
                    SettingsProblem(("curves_table",), f"{place}: well {name} already has a curve")
                )
            else:
                given = self._layered(wells[name])
                lacking = {key: value for key, value in rows.defaults.items() if key not in given}
                wells[name].layers.append((place, {**lacking, "curve": rows.curve}))

    def _file(self, section: str) -> str:
        return Path(self._written[section]["file"]).name

    def _read(
        self, section: str, model: type[TableSource], read: Callable[[bytes, ImportOptions], _Read]
    ) -> _Read | None:
        if section not in self._written:
            return None
        try:
            source = model.model_validate(self._written[section], context={"folder": self._folder})
            result = read(read_limited(source.file, MAX_FILE_BYTES), source.options())
        except ValidationError as error:
            self.problems += problems_of(error, model, (section,))
        except (TableError, UnreadableTable) as error:
            for line in error.lines if isinstance(error, UnreadableTable) else [str(error)]:
                joint = " " if line.startswith(("row ", "sheet ")) else ": "
                self.problems.append(
                    SettingsProblem((section,), f"{source.file.name}{joint}{as_keys(line, section)}")
                )
        else:
            for note in result.notes:
                if not re.match("Sheet .* was read|Columns not used|The columns were read", note):
                    log.warning("%s: %s", source.file.name, as_keys(note, section))
            return result
        self.complete = False
        return None

    def _layered(self, source: _WellSource) -> Keys:
        well = self._defaults
        for _, keys in source.layers:
            well = merged(well, keys)
        return well

    def _well(self, source: _WellSource) -> Any:
        if not isinstance(source.layers[0][1], dict):
            return source.layers[0][1]
        well = self._layered(source)
        if isinstance(well.get("curve"), dict) and well["curve"].keys() == {"interpolation"}:
            well = {key: value for key, value in well.items() if key != "curve"}
        if isinstance(well.get("curve"), dict) and "liquid" in well["curve"] and "oil" not in well["curve"]:
            well = well | {"curve": self._oil_curve(well, source)}
        return well | {"tags": self._tags(well, source)} if "tags" in well else well

    def _oil_curve(self, well: Keys, source: _WellSource) -> Keys:
        """Points may give liquid, of which the well's water cut leaves the oil."""
        curve, cut_pct = dict(well["curve"]), well.get("water_cut_pct")
        liquid = curve.pop("liquid")
        if cut_pct is None:
            cause = "is required, since the curve gives liquid and not oil"
            self.problems.append(
                SettingsProblem(("wells", self._sources.index(source), "water_cut_pct"), cause)
            )
        share = 1 - cut_pct / 100 if isinstance(cut_pct, int | float) and 0 <= cut_pct < 100 else 1.0
        if isinstance(liquid, list):
            liquid = [float(f"{one * share:.13g}") if type(one) in (int, float) else one for one in liquid]
        return curve | {"oil": liquid}

    def _tags(self, well: Keys, source: _WellSource) -> Any:
        values = {"well": source.name, "manifold": well.get("manifold"), **source.placeholders}
        for role, name in placeholders_in(filled(well["tags"], values)):
            if (role, name) in self._patterns and source.name:
                cause = "write {well}, {manifold}, or the heading of a column of wells_table"
                if name.lower() in source.placeholders or name == "manifold":
                    cause = f"well {source.name} has none"
                if self.complete:
                    path = ("well_defaults", "tags", role)
                    self.problems.append(SettingsProblem(path, f"cannot fill in {{{name}}}: {cause}"))
                # Left unfilled, every well would also be reported for sharing this tag.
                values[name.lower()] = source.name
        return filled(well["tags"], values)


def _bounds(well: Keys) -> Bounds | None:
    least, most = well.get("min_rate"), well.get("max_rate")
    return (least, most) if isinstance(least, int | float) and isinstance(most, int | float) else None
