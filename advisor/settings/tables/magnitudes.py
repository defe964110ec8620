"""Lift gas far below a well's own bounds is a slipped unit: MMscf/d taken as Mscf/d, or Sm3/h as Sm3/d.

Lift gas far above them needs no rule here, since screening rejects each such test.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from advisor.field.units import format_amount
from advisor.settings.tables.column_units import as_option
from advisor.settings.tables.record import Record
from advisor.settings.tables.request import Bounds, TableRequest
from connectors.tables.errors import TableError, listed

# A whole file below this share of min_rate is suspect. Some rows must be lower still, since a well may be
# tested well below its usual range.
_FILE_SHARE_OF_MIN, _ROW_SHARE_OF_MIN = 1 / 3, 1 / 10
# Where min_rate is 0. A thousandfold slip is always below this.
_SHARE_OF_MAX = 1 / 200
# Hardly a well is lifted on less. It counts where there are no bounds, or max_rate only means "plenty".
_LEAST_USUAL_MSCF_D = 20.0
# With lift nearly off a well gives less than this share of its usual oil; with a slipped unit it does not.
_SHARE_OF_USUAL_OIL = 0.7
# Screening finds one odd test among at least this many of its well.
_ENOUGH_TO_SCREEN = 3


def check_lift_gas(records: Sequence[Record], request: TableRequest, unit: str) -> None:
    """`unit` is the one that the column was taken to be in."""
    by_well: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        if record.lift_gas > 0 and (not request.wells or request.wells.get(record.well)):
            by_well[record.well].append(record)
    if request.kind == "curves":
        by_well = {well: [max(own, key=lambda point: point.lift_gas)] for well, own in by_well.items()}
    slipped = list(_slipped(by_well, request))
    if slipped:
        first, gas = slipped[0], request.units.gas
        bounds = request.wells.get(first.well)
        against = (
            f"well {first.well} takes {format_amount(bounds[0])} to {format_amount(bounds[1])}"
            if bounds
            else "a well takes hundreds of times that"
        )
        raise TableError(
            f"{listed([record.row for record in slipped])}: read in {unit}, lift gas is"
            f" {first.lift_gas:.3g} {gas}, but {against}, so its unit may have slipped."
            " Give --unit lift_gas=UNIT, such as MMscf/d, kSm3/d or Sm3/h;"
            f" or --unit lift_gas={as_option(unit)} if the figures are right"
        )


def _slipped(by_well: dict[str, list[Record]], request: TableRequest) -> Iterator[Record]:
    everything = [record for own in by_well.values() for record in own]
    least = request.units.from_mscf_d(_LEAST_USUAL_MSCF_D)
    if not request.wells:
        if 10 * sum(record.lift_gas >= least for record in everything) < len(everything):
            yield from everything
        return

    def is_low(record: Record, share_of_min: float) -> bool:
        bounds: Bounds = request.wells[record.well] or (0.0, 0.0)
        return record.lift_gas < (bounds[0] * share_of_min or min(bounds[1] * _SHARE_OF_MAX, least))

    if len(everything) > 1 and all(is_low(record, _FILE_SHARE_OF_MIN) for record in everything):
        yield from everything
        return
    for own in by_well.values():
        low = [record for record in own if is_low(record, _ROW_SHARE_OF_MIN)]
        usual_oil = [record.oil for record in own if not is_low(record, _ROW_SHARE_OF_MIN)] if low else []
        least_oil = _SHARE_OF_USUAL_OIL * median(usual_oil) if usual_oil else 0.0
        low = [record for record in low if record.oil > least_oil]
        if len(low) > 1 or len(own) < _ENOUGH_TO_SCREEN:
            yield from low
