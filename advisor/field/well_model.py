"""What calibration learnt about each well."""

from typing import Literal

from advisor.field.value import Instant, Value


class Residual(Value):
    time: Instant
    lift_gas: float
    measured_oil: float
    fitted_oil: float


class CurveBand(Value):
    """The fitted curve and its 80% band, sampled for drawing."""

    lift_gas: tuple[float, ...]
    oil: tuple[float, ...]
    oil_low: tuple[float, ...]
    oil_high: tuple[float, ...]


class WellModel(Value):
    name: str
    basis: Literal["configured", "fitted", "borrowed", "none"]
    # Set when no credible model exists: the well is then not moved.
    hold_reason: str | None = None
    # The rates that the tests support; None is no restriction.
    trusted_min: float | None = None
    trusted_max: float | None = None
    # What the data cannot support, in an engineer's words.
    notes: tuple[str, ...] = ()
    last_test: Instant | None = None
    error_pct: float | None = None
    residuals: tuple[Residual, ...] = ()
    band: CurveBand | None = None


class Calibration(Value):
    """One model a well, in the order of the settings. Enough to rebuild the calibrated simulator."""

    models: tuple[WellModel, ...]
    # Calls of a field simulator that the fit cost.
    simulations: int = 0
    warnings: tuple[str, ...] = ()
