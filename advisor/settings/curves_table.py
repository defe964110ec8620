"""Performance curves from a table, each as the keys of its well."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from advisor.field.units import UnitSystem
from advisor.settings.tables.record import Record, TableRecords
from advisor.settings.well_layers import Keys

# A water cut of 100% would leave no oil to work the water out from.
_HIGHEST_CUT_PCT = 99.9


@dataclass(frozen=True)
class CurveRows:
    first_row: int
    curve: dict[str, list[float]]
    # What the points say of the well, where nothing else does: its bounds, and any GOR and water cut.
    defaults: Keys


def curves_of(table: TableRecords, units: UnitSystem) -> dict[str, CurveRows]:
    """A well's points may be in any order."""
    points: dict[str, list[Record]] = {}
    for record in table.records:
        points.setdefault(record.well, []).append(record)
    curves = {}
    for well, own in points.items():
        rates, flows = map(list, zip(*sorted((point.lift_gas, point.oil) for point in own), strict=True))
        curve = {"lift_gas": rates, "liquid" if well in table.liquid_only else "oil": flows}
        defaults = {"min_rate": rates[0], "max_rate": rates[-1], **ratios_of(own, units)}
        curves[well] = CurveRows(own[0].row, curve, defaults)
    return curves


def ratios_of(records: Sequence[Record], units: UnitSystem) -> dict[str, float]:
    """The GOR and the water cut, where the records give them. Medians, which one bad row cannot move."""
    flowing = [one for one in records if one.oil > 0]
    gors = [one.gas / one.oil / units.gas_per_gor for one in flowing if one.gas is not None and one.gas >= 0]
    cuts = [
        100 * one.water / (one.oil + one.water) for one in flowing if one.water is not None and one.water >= 0
    ]
    ratios = {"gor": gors, "water_cut_pct": [min(cut, _HIGHEST_CUT_PCT) for cut in cuts]}
    return {key: float(f"{median(own):.4g}") for key, own in ratios.items() if own}
