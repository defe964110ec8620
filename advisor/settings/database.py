"""The [database] section."""

from datetime import timedelta

from pydantic import Field, field_validator

from advisor.field.value import Value
from advisor.settings.types import Duration, Secret

_SCHEMES = ("sqlite", "sqlite+pysqlite", "postgres", "postgresql", "postgresql+psycopg")


class DatabaseSettings(Value):
    url: str = Field(default="sqlite:///advisor.db", repr=False)
    password: Secret | None = None
    # After this, advice that nobody decided on keeps its totals but loses its wells and inputs.
    keep_detail: Duration = timedelta(days=90)
    # On PostgreSQL, how long a silent leader keeps the lead.
    takeover_after: Duration = timedelta(seconds=30)

    @field_validator("url")
    @classmethod
    def _supported(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme not in _SCHEMES or not rest or not url.isprintable():
            raise ValueError('write "sqlite:///advisor.db" or "postgresql://user@host/database"')
        path = rest.partition("?")[0]
        if scheme.startswith("sqlite") and (not path.startswith("/") or path in ("/", "/:memory:")):
            raise ValueError('name a file: "sqlite:///advisor.db", or "sqlite:////an/absolute/path.db"')
        return url

    @field_validator("takeover_after")
    @classmethod
    def _practical(cls, span: timedelta) -> timedelta:
        if not timedelta(seconds=1) <= span <= timedelta(hours=1):
            raise ValueError("must lie between 1s and 1h")
        return span
