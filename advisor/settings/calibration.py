"""The [calibration] section."""

from advisor.field.value import Value


class CalibrationSettings(Value):
    """How well tests are screened and models fitted."""
