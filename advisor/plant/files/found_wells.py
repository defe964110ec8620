"""The wells of a field that has no settings yet, from a file of its tests, its curves or its wells."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median

import numpy as np
from pydantic import ValidationError

from advisor.field.completion import Completion
from advisor.field.curves import FormulaCurve
from advisor.field.units import UnitSystem
from advisor.plant.files.file_kind import kind_of
from advisor.plant.files.reading import UnreadableFile, by_well, tests_in
from advisor.settings.curves_table import curves_of, ratios_of
from advisor.settings.starter import FieldDraft, WellDraft
from advisor.settings.tables.faults import Faults, UnreadableTable
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.reader import read_records
from advisor.settings.tables.record import Record
from advisor.settings.tables.request import TableRequest
from advisor.settings.wells_table import read_wells
from connectors.tables.errors import TableError, quoted

# A test this many times from its well's median rate may be a slip, so it does not set a bound.
_FAR_FROM_USUAL = 6.0
# A well tested over less than this share of its rate is given room to either side, or it could never move.
_NARROW_RANGE, _ROOM = 0.1, 0.25
# The GOR and the water cut drift, so only the newest tests count.
_TESTS_FOR_RATIOS = 10
# A usual top rate for one well, where nothing else says.
_USUAL_MAX_MSCF_D = 2000.0
# A curve rises and may then fall. Points that turn more often, by over this share of the top oil, are tests.
_MOST_TURNS, _LEAST_SWING = 3, 0.03


def draft_field(content: bytes, file_name: str, units: UnitSystem, options: ImportOptions) -> FieldDraft:
    """Raises InputError."""
    try:
        draft = {"tests": _from_tests, "curves": _from_curves, "wells": _from_wells}
        return draft[kind_of(content, units, options)](content, units, options)
    except UnreadableTable as error:
        raise UnreadableFile(file_name, error.lines) from None
    except TableError as error:
        faults = Faults()
        faults.add(error)
        raise UnreadableFile(file_name, faults.lines()) from None


def _from_tests(content: bytes, units: UnitSystem, options: ImportOptions) -> FieldDraft:
    found = tests_in(content, TableRequest("tests", units, options))
    wells, in_use = [], 0.0
    for name, own in by_well(found.records).items():
        well = WellDraft({"name": name})
        _bound_by_tests(well, own, units)
        well.keys |= ratios_of(own[-_TESTS_FOR_RATIOS:], units)
        wells.append(well)
        in_range = (
            one.lift_gas
            for one in reversed(own)
            if well.keys["min_rate"] <= one.lift_gas <= well.keys["max_rate"]
        )
        in_use += 0.0 if own[-1].lift_gas == 0 else next(in_range, well.keys["min_rate"])
    limit = _rounded(in_use, math.ceil, digits=6), "what the wells took in their newest tests"
    return FieldDraft("tests", units, wells, *limit, found.columns, found.notes)


def _bound_by_tests(well: WellDraft, tests: Sequence[Record], units: UnitSystem) -> None:
    rates = [test.lift_gas for test in tests if test.lift_gas > 0]
    if not rates:
        _guess_bounds(well, units)
        return
    usual = median(rates)
    near = [rate for rate in rates if 1 / _FAR_FROM_USUAL < rate / usual < _FAR_FROM_USUAL] or rates
    # A low rate with less oil is a true test, however far out. A slipped one has the usual oil.
    usual_oil = median(test.oil for test in tests)
    near += [test.lift_gas for test in tests if 0 < test.lift_gas < usual and test.oil < 0.8 * usual_oil]
    least, most, why = min(near), max(near), "the range of the well's tests"
    if most - least < _NARROW_RANGE * usual:
        least, most, why = (
            least * (1 - _ROOM),
            most * (1 + _ROOM),
            "a quarter to either side of the well's tests",
        )
    well.guess("min_rate", _rounded(least, math.floor), why)
    well.guess("max_rate", _rounded(most, math.ceil), why)
    if any(test.lift_gas == 0 for test in tests):
        well.guess("can_stop_lift", True, "the well has a test with no lift gas")


def _from_curves(content: bytes, units: UnitSystem, options: ImportOptions) -> FieldDraft:
    table = read_records(content, TableRequest("curves", units, options))
    wells = []
    for name, rows in curves_of(table, units).items():
        rates, flows = rows.curve.values()
        if fault := _why_no_curve(rates, flows):
            liquid = [
                use.heading for use in table.columns if use.figure == "liquid" and name in table.liquid_only
            ]
            as_oil = "".join(f", and --column oil={heading} to count liquid as oil" for heading in liquid[:1])
            raise TableError(
                f"it has no dates, so it was read as curves, but {quoted(name)} {fault}. If these are tests,"
                f" add a column of dates, or give --date DATE for them all{as_oil}"
            )
        well = WellDraft({"name": name, **rows.defaults})
        if name in table.liquid_only:
            well.guess("water_cut_pct", 0, "the curve gives only liquid, which is taken as all oil")
        well.guess("can_stop_lift", True, "the well may be given no lift gas at all")
        well.keys["curve"] = {**rows.curve, "interpolation": "linear"}
        wells.append(well)
    return FieldDraft("curves", units, wells, *_scarce_gas(wells), table.columns, table.notes)


def _why_no_curve(rates: Sequence[float], flows: Sequence[float]) -> str | None:
    if len(rates) < 2:
        return "has only one point"
    if twice := [rate for rate, following in pairwise(rates) if rate == following]:
        return f"has two points at a lift gas of {twice[0]:g}"
    rises = [
        after > before for before, after in pairwise(flows) if abs(after - before) > _LEAST_SWING * max(flows)
    ]
    turns = sum(one != following for one, following in pairwise(rises))
    return "has points that scatter up and down" if turns > _MOST_TURNS else None


def _from_wells(content: bytes, units: UnitSystem, options: ImportOptions) -> FieldDraft:
    table = read_wells(content, options, units, skip_unknown_columns=True)
    wells, partial = [WellDraft({"name": row.keys.get("name", "")} | row.keys) for row in table.wells], 0
    for well in wells:
        _guess_bounds(well, units)
        try:
            Completion.model_validate(well.keys.get("completion", {}))
        except ValidationError:
            partial += well.keys.pop("completion", None) is not None
    if partial:
        table.notes.append(f"The completions of {partial:,} wells are not whole, and were left out.")
    return FieldDraft("wells", units, wells, *_scarce_gas(wells), [], table.notes)


def _guess_bounds(well: WellDraft, units: UnitSystem) -> None:
    """Those that the well lacks."""
    if "min_rate" not in well.keys:
        well.guess("min_rate", 0, "the file gives none")
    if "max_rate" in well.keys:
        return
    usual = max(units.from_mscf_d(_USUAL_MAX_MSCF_D), 2 * well.keys["min_rate"])
    try:
        rates = np.geomspace(usual / 100, usual * 20, 400)
        peak = int(np.argmax(FormulaCurve.model_validate(well.keys.get("curve")).oil_at(rates)))
    except ValidationError:
        peak = 0
    if 0 < peak < len(rates) - 1 and rates[peak] > well.keys["min_rate"]:
        well.guess("max_rate", _rounded(rates[peak], math.ceil, digits=2), "the peak of the well's curve")
    else:
        well.guess("max_rate", _rounded(usual, math.ceil, digits=2), "the file gives none")


def _scarce_gas(wells: Sequence[WellDraft]) -> tuple[float, str]:
    least, most = (sum(well.keys[key] for well in wells) for key in ("min_rate", "max_rate"))
    return _rounded(
        least + (most - least) / 3, math.ceil, digits=2
    ), "a third of the way up the wells' ranges"


def _rounded(amount: float, way: Callable[[float], int], digits: int = 4) -> float:
    if amount <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(amount)) + 1 - digits)
    return float(f"{way(round(amount / step, 6)) * step:.{digits + 1}g}")
