"""The [calibration] section."""

from datetime import timedelta

from pydantic import Field

from advisor.field.value import NonNegative, Value
from advisor.settings.types import Duration


class CalibrationSettings(Value):
    """How well tests are screened and models fitted."""

    # Older tests are rejected; those past half of this are flagged.
    max_test_age: Duration = timedelta(days=730)
    # A well whose newest accepted test is older than this gets a warning.
    stale_after: Duration = timedelta(days=120)
    min_test_duration: Duration = timedelta(hours=2)
    # A test this close to the well's other tests is never rejected as an outlier.
    min_outlier_pct: NonNegative = 15.0
    # A well whose tests scatter by more than this about the best curve is held.
    max_scatter_pct: NonNegative = 25.0
    # How far beyond its tested rates a well may go. Its curve's uncertainty may stop it sooner.
    max_extrapolation_pct: float | None = Field(default=None, strict=True, ge=0, le=1000)
    # Calls of an external simulator that one calibration may make.
    max_simulations: int = Field(default=20, strict=True, ge=2, le=1000)
