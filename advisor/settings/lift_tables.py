"""Reads the lift tables that the settings name.

Their content becomes part of the settings, so stored advice replays whatever becomes of the files.
"""

import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from advisor.field.lift_table import LiftTable, LiftTableFile, packed
from advisor.field.units import ATMOSPHERE_BAR, BAR_PER_PSI, M3_PER_BARREL, M3_PER_FT3, UnitSystem
from advisor.field.value import Array
from advisor.settings.errors import KeyPath, SettingsProblem
from advisor.settings.raw_document import entries_in, table_in
from connectors.vfp.deck import DeckError
from connectors.vfp.vfpprod import VfpFile, VfpTable

MAX_PRESSURES_IN_ALL = 20_000_000
# The format has no mark for a failed point. Exporters write something large, and 1,000 bara is the least
# seen; this leaves room for its rounding in other units.
_FAILED_FROM_BARA = 999.0
# A highest value that recurs is an exporter's cap, if it is at least this.
_LEAST_CAP_BARA = 500.0
# Eclipse's units in metric ones. Its standard conditions are the same in all, so gas converts by geometry.
_SIZES = {
    "METRIC": {"length": 1.0, "pressure": 1.0, "liquid": 1.0, "gas": 1.0},
    "FIELD": {"length": 0.3048, "pressure": BAR_PER_PSI, "liquid": M3_PER_BARREL, "gas": 1e3 * M3_PER_FT3},
    "LAB": {"length": 0.01, "pressure": ATMOSPHERE_BAR, "liquid": 24e-6, "gas": 24e-6},
}


def read_lift_tables(document: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[SettingsProblem]]:
    """The settings' `lift_tables`. Those that stored settings already hold are not read again."""
    tables, problems, size = dict(table_in(document, "lift_tables")), [], 0
    is_metric = table_in(document, "field").get("units") == UnitSystem.METRIC
    open_file = lru_cache(maxsize=4)(VfpFile)
    faulty: set[str] = set()
    for path, source in _sources(document):
        if source.key in tables or source.key in faulty:
            continue
        try:
            if not source.file.isprintable():
                raise DeckError("a path holds no control characters; put backslashes in single quotes")
            read = open_file(folder / os.path.expanduser(source.file)).table(source.number)  # noqa: PTH111
            tables[source.key] = _in_units(read, source, "METRIC" if is_metric else "FIELD")
        except DeckError as error:
            faulty.add(source.key)
            problems.append(SettingsProblem(path, str(error)))
            continue
        if (size := size + read.pressures.size) > MAX_PRESSURES_IN_ALL:
            cause = f"the lift tables hold more than the limit of {MAX_PRESSURES_IN_ALL:,} pressures in all"
            return tables, [*problems, SettingsProblem(path, cause)]
    return tables, problems


def _sources(document: dict[str, Any]) -> Iterator[tuple[KeyPath, LiftTableFile]]:
    """Passes over what is malformed, which the settings' own validation reports."""
    given: dict[KeyPath, Any] = {}
    for index, manifold in entries_in(table_in(document, "simulator"), "manifolds"):
        given["simulator", "manifolds", index, "lift_table"] = manifold.get("lift_table")
    for index, well in entries_in(document, "wells"):
        completion = table_in(well, "completion")
        given["wells", index, "completion", "lift_table"] = completion.get("lift_table")
        for name, source in table_in(completion, "flowline_tables").items():
            given["wells", index, "completion", "flowline_tables", name] = source
    for path, source in given.items():
        if source is not None:
            try:
                yield path, LiftTableFile.model_validate(source)
            except ValidationError:
                continue


def _in_units(table: VfpTable, source: LiftTableFile, wanted: str) -> LiftTable:
    file, said = Path(source.file).name, source.units.upper() if source.units else None
    units = table.units or said
    if units is None:
        remedy = 'add units = "metric" or "field"'
        raise DeckError(f"{file} line {table.line}: the header names no units; {remedy}")
    if said not in (None, units):
        raise DeckError(f'{file} line {table.line}: the header says {units}, but units is "{source.units}"')
    failed = _failed_points(table.pressures, _SIZES[units]["pressure"])
    if failed.all():
        raise DeckError(f"{file} line {table.line}: every pressure is a failed point; check the units")

    length, pressure, liquid, gas = (size / _SIZES[wanted][kind] for kind, size in _SIZES[units].items())
    factors = {
        "THP": pressure,
        **dict.fromkeys(("OIL", "LIQ"), liquid),
        **dict.fromkeys(("GAS", "GRAT"), gas),
        **dict.fromkeys(("WCT", "WOR"), 1.0),
        **dict.fromkeys(("GOR", "GLR", "IGLR", "TGLR"), gas / liquid),
        **dict.fromkeys(("WGR", "OGR"), liquid / gas),
    }
    rate_type, _, water_type, gas_type, lift_type = table.types
    return LiftTable.model_validate(
        {
            "name": f"table {table.number} of {file}",
            "datum": table.datum * length,
            "rate_type": rate_type,
            "water_type": water_type,
            "gas_type": gas_type,
            "lift_type": lift_type if table.axes[-1].any() else None,
            "axes": [(axis * factors[of]).tolist() for axis, of in zip(table.axes, table.types, strict=True)],
            "packed_pressures": packed(np.where(failed, np.nan, table.pressures) * pressure),
        }
    )


def _failed_points(pressures: Array, bar_per_unit: float) -> NDArray[np.bool_]:
    failed = (pressures <= 0) | (pressures >= _FAILED_FROM_BARA / bar_per_unit)
    highest = pressures == pressures.max()
    is_cap = highest.sum() > 1 and pressures.max() >= _LEAST_CAP_BARA / bar_per_unit
    return np.asarray(failed | (highest & is_cap))
