"""What calibration learnt about each well."""

from typing import Literal

from advisor.field.curves import TableCurve
from advisor.field.gauge_steps import Gauge
from advisor.field.value import Instant, Value


class Residual(Value):
    """A test beside what the model says the well gave at that time and rate."""

    time: Instant
    lift_gas: float
    measured_oil: float
    fitted_oil: float


class StepResidual(Value):
    """What a gauge made of a step in lift gas, as oil, beside what the model says the step gave."""

    time: Instant
    gauge: Gauge
    measured_oil_change: float
    standard_error: float
    fitted_oil_change: float


class CurveBand(Value):
    """The fitted curve and its 80% band, sampled for drawing."""

    lift_gas: tuple[float, ...]
    oil: tuple[float, ...]
    oil_low: tuple[float, ...]
    oil_high: tuple[float, ...]


class Correction(Value):
    """Oil = weights[0] * the starting model's oil + a cubic spline with the other weights."""

    # The spline covers rates from 0 to this.
    top_rate: float
    weights: tuple[float, ...]
    # The lower triangle, by rows, of the Cholesky factor of the weights' covariance.
    spread: tuple[float, ...]
    no_oil_below: float = 0.0
    # The standard error of one test, as a share of its oil.
    test_noise: float
    # For a simulator: what the tests add to its gas and its water, per unit of oil.
    gas_shift: float = 0.0
    water_shift: float = 0.0


class Tuning(Value):
    """A network well's tuned figures, named as in the settings."""

    productivity_index: float
    water_cut_pct: float
    gor: float
    friction_factor: float
    # None is as configured.
    reservoir_pressure: float | None = None
    valve_depth: float | None = None
    hydrostatic_factor: float | None = None


class WellModel(Value):
    name: str
    basis: Literal["configured", "fitted", "borrowed", "none"]
    # Set when no credible model exists: the well is then not moved.
    hold_reason: str | None = None
    # The rates that the evidence supports; None is no restriction.
    trusted_min: float | None = None
    trusted_max: float | None = None
    # What the data cannot support, in an engineer's words.
    notes: tuple[str, ...] = ()
    last_test: Instant | None = None
    error_pct: float | None = None
    residuals: tuple[Residual, ...] = ()
    step_residuals: tuple[StepResidual, ...] = ()
    band: CurveBand | None = None
    tests_used: int = 0
    # Whether the evidence, rather than the starting model, say what more lift gas would give.
    slope_supported: bool = False
    # What the slope at the present rate mostly rests on.
    slope_basis: Literal["physics", "tests", "gauges", "configured"] | None = None
    # The rate of a newest test that was rejected, but may be the first sign of a lasting change.
    retest_at: float | None = None
    # Its newest test gave little or no oil and awaits a repeat; or no oil is believed, and none is counted.
    may_be_dead: bool = False
    is_dead: bool = False
    # The standard error of the change in oil that its gauges would show for one step of lift gas.
    step_error: float | None = None
    gor: float | None = None
    water_cut_pct: float | None = None
    # The curve that was corrected, unless it is the configured one: borrowed, or traced from a simulator.
    start: TableCurve | None = None
    tuning: Tuning | None = None
    correction: Correction | None = None


class Calibration(Value):
    """One model a well, in the order of the settings. Enough to rebuild the calibrated simulator."""

    models: tuple[WellModel, ...]
    # Calls of a field simulator that the fit cost.
    simulations: int = 0
    warnings: tuple[str, ...] = ()
    # A digest of the inputs, by which the next cycle knows that it need not fit again.
    fingerprint: str | None = None
