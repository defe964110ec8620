"""A step in one well's lift gas, and what one of its gauges made of it."""

from typing import Literal

from advisor.field.value import Instant, Value

Gauge = Literal["downhole_pressure", "oil_rate", "liquid_rate"]


class GaugeStep(Value):
    """Known by its well, time and gauge. Figures are in the field's units."""

    well: str
    time: Instant
    gauge: Gauge
    lift_gas_before: float
    lift_gas_after: float
    # The gauge's reading before the step, offset and all.
    level: float
    # Its settled change, net of drift and of the neighbours' moves, and that figure's standard error.
    change: float
    standard_error: float
    # Why the step is no evidence of the well's slope.
    left_out: str | None = None
