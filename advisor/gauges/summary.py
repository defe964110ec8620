"""What a gauge's record says of the gauge itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from advisor.field.gauge_steps import Gauge
from advisor.field.value import Mask
from advisor.field.wells import Well
from advisor.gauges.back_pressure import BackPressure
from advisor.gauges.measurement import Measurement
from advisor.gauges.record import DAY
from advisor.gauges.series import known_rows, without_spikes
from advisor.gauges.sources import digest
from advisor.gauges.upsets import Upset, any_upset
from advisor.gauges.wrong_well import Answers, FieldSteps

# A gauge is named for what it did in most of its newest day, or for standing still or silent this long.
_LONGEST_QUIET = 3 * DAY
# Fewer values may be the same in two gauges by chance.
_FEWEST_DISTINCT = 10


@dataclass(frozen=True)
class GaugeSummary:
    well: str
    gauge: Gauge
    # What is wrong with its newest rows.
    finding: str | None = None
    # The median of its sound rows, and a digest of them; None if it has none.
    level: float | None = None
    digest: str | None = None
    # Whether the well's reservoir pressure has already bounded those rows.
    is_bounded: bool = False
    answers: Answers = field(default_factory=Answers)


def summarise(
    well: Well,
    gauge: Gauge,
    reading: Measurement,
    faults: Sequence[Upset],
    well_upset: Mask,
    field_steps: FieldSteps,
    pressure: BackPressure,
) -> GaugeSummary:
    flowing = np.where(well_upset | reading.stuck, np.nan, reading.values)
    sound = flowing[np.isfinite(flowing) & ~any_upset(faults)]
    finding = _finding(reading, faults, well_upset)
    if not len(known_rows(flowing)):
        return GaugeSummary(well.name, gauge, finding)
    # Rows that cannot be this well's may still show whose they are.
    scale = abs(float(np.nanmedian(flowing)))
    least_noise = reading.least_noise(scale)
    flow = without_spikes(-flowing if gauge == "downhole_pressure" else flowing, least_noise)
    doubt = pressure.prior(gauge, scale)[1] * pressure.neighbours
    values = reading.values[known_rows(reading.values)]
    return GaugeSummary(
        well.name,
        gauge,
        finding,
        level=float(np.median(sound)) if len(sound) else None,
        digest=digest(values.tobytes()) if len(np.unique(values)) >= _FEWEST_DISTINCT else None,
        is_bounded=well.completion is not None,
        answers=field_steps.answers(well.name, flow, doubt, least_noise),
    )


def _finding(reading: Measurement, faults: Sequence[Upset], well_upset: Mask) -> str | None:
    rows, length = known_rows(reading.values), len(reading.values)
    newest = np.arange(length)[-DAY:]
    if well_upset[newest].mean() > 0.5:
        return None
    if length - rows[-1] > _LONGEST_QUIET:
        return f"has had no usable value in the historian for {(length - rows[-1]) // DAY} days"
    for fault in faults:
        if fault.rows[rows[rows > rows[-1] - DAY]].mean() > 0.5:
            return fault.finding
    is_still = rows[-1] - rows[0] > _LONGEST_QUIET and not np.ptp(reading.values[rows])
    return "is stuck at one value" if is_still else None
