"""Holds a file's rates against what the settings say of its wells.

Screening compares tests with each other, so it cannot see a slipped unit that they all share.
"""

from collections.abc import Sequence
from statistics import median

import numpy as np

from advisor.settings.root import Settings
from advisor.settings.tables.column_units import as_option
from advisor.settings.tables.faults import UnreadableTable
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.record import ColumnUse, Record
from advisor.settings.tables.vocabulary import OIL_FIGURES, may_hide_a_unit
from connectors.tables.errors import quoted

# No curve is this far out for every test. A cubic metre is 6.3 barrels, and a tonne about 7.
_FAR_FROM_CURVES = 4.0
# Under words that are not understood, the figures themselves must show that no unit is among them.
_NEAR = 1.5
_TESTS_COMPARED = 2000


def check_scale(
    records: Sequence[Record], columns: Sequence[ColumnUse], settings: Settings, options: ImportOptions
) -> list[str]:
    """Gives notes on the headings that leave doubt. Raises UnreadableTable."""
    sample, notes = records[:: 1 + len(records) // _TESTS_COMPARED], []
    oil = next(use for use in columns if use.figure in OIL_FIGURES)
    lift_gas = next(use for use in columns if use.figure == "lift_gas")
    for use, ratios, of_what in (
        (oil, _oil_ratios(sample, settings), "the wells' curves"),
        (lift_gas, _lift_gas_ratios(sample, settings), "the wells' nearer bounds"),
    ):
        if use.figure in options.units:
            continue
        is_unclear = may_hide_a_unit(use.heading)
        is_far = len(ratios) > 2 and (min(ratios) > _FAR_FROM_CURVES or max(ratios) < 1 / _FAR_FROM_CURVES)
        if (use is oil and is_far) or (is_unclear and ratios and not 1 / _NEAR < median(ratios) < _NEAR):
            raise UnreadableTable(
                [
                    f"column {use.heading[:60]}: read in {use.unit}, its figures are {median(ratios):.2g}"
                    f" times those of {of_what}, so its unit may have slipped. Give --unit {use.figure}=UNIT;"
                    f" or --unit {use.figure}={as_option(use.unit)} if the figures are right"
                ]
            )
        if is_unclear:
            notes.append(
                f"The heading {quoted(use.heading)} is not understood, and was read as {use.unit}."
                f" If it names another unit, give --unit {use.figure}=UNIT."
            )
    return notes


def _oil_ratios(records: Sequence[Record], settings: Settings) -> list[float]:
    curves = {well.name: well.curve for well in settings.wells if settings.simulator.kind == "curves"}
    pairs = [
        (record.oil, float(curve.oil_at(np.array(abs(record.lift_gas)))))
        for record in records
        if (curve := curves.get(record.well))
    ]
    return [oil / expected for oil, expected in pairs if min(oil, expected) > 0]


def _lift_gas_ratios(records: Sequence[Record], settings: Settings) -> list[float]:
    """1 within the well's bounds."""
    wells = {well.name: well for well in settings.wells}
    return [
        record.lift_gas / min(max(record.lift_gas, well.min_rate), well.max_rate)
        for record in records
        if (well := wells.get(record.well)) and min(record.lift_gas, well.max_rate) > 0
    ]
