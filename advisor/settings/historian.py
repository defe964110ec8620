"""The [historian] section."""

from datetime import timedelta

from advisor.field.value import Value
from advisor.settings.types import Duration


class HistorianSettings(Value):
    url: str
    security: str = "sign-and-encrypt"
    lookback: Duration = timedelta(days=180)
