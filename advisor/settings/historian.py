"""The [historian] section."""

from datetime import timedelta
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from advisor.field.value import Name, Positive, Value
from advisor.settings.tags import DurationOrNever, Flag, LiquidTag, Node, TestTags
from advisor.settings.types import Duration, Secret, SettingsPath

MAX_LOOKBACK = timedelta(days=3660)
MAX_GAUGE_LOOKBACK = timedelta(days=366)
_OPC_UA_PORT = 4840


class ServerSettings(Value):
    """How to reach one OPC UA server."""

    url: str
    security: Literal["sign-and-encrypt", "sign", "none"] = "sign-and-encrypt"
    timeout: Duration = timedelta(seconds=10)
    # These three default to places under pki/, beside the settings file.
    certificate: SettingsPath | None = None
    private_key: SettingsPath | None = None
    trust_store: SettingsPath | None = None
    server_certificate: SettingsPath | None = None
    user: Name | None = None
    password: Secret | None = None
    user_certificate: SettingsPath | None = None
    user_private_key: SettingsPath | None = None

    @field_validator("url")
    @classmethod
    def _opc_tcp(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("a login is not written in the address: use user and password")
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            parts, port = urlsplit(""), None
        if parts.scheme != "opc.tcp" or not parts.hostname or port == 0 or url != "".join(url.split()):
            raise ValueError(f'{url!r} is not an address such as "opc.tcp://historian:{_OPC_UA_PORT}"')
        return url if port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{_OPC_UA_PORT}").geturl()

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for pair in (
            ("user", "password"),
            ("certificate", "private_key"),
            ("user_certificate", "user_private_key"),
        ):
            if len({getattr(self, key) is None for key in pair}) > 1:
                raise ValueError(f"{pair[0]} and {pair[1]} go together")
        if self.user is not None and self.user_certificate is not None:
            raise ValueError("log in with either user or user_certificate")
        if self.server_certificate is not None and self.trust_store is not None:
            raise ValueError("give either server_certificate or trust_store")
        return self

    def identity_files(self, folder: Path) -> tuple[Path, Path]:
        """The client's certificate and its key."""
        return self.certificate or folder / "pki/client.der", self.private_key or folder / "pki/client.key"

    def trust_folder(self, folder: Path) -> Path:
        return self.trust_store or folder / "pki/trusted"


class Separator(TestTags):
    """A test separator that several wells share."""

    name: Name
    well: Node
    # No default: a wrong guess would credit each test to the next well.
    well_named: Literal["with-results", "at-start"]
    # What the `well` tag says, to the well's name, where they differ.
    well_names: dict[str, Name] = Field(default_factory=dict)
    in_use: Flag | None = None
    test_oil: LiquidTag


class HistorianSettings(ServerSettings):
    setpoint_server: ServerSettings | None = None
    permissive: Flag | None = None
    separators: tuple[Separator, ...] = ()

    lookback: Duration = timedelta(days=180)
    overlap: Duration = timedelta(days=14)
    rescan_every: Duration = timedelta(days=1)
    join_window: Duration = timedelta(minutes=5)
    history_timeout: Duration = timedelta(minutes=5)
    gauge_lookback: Duration = timedelta(days=60)
    gauge_timeout: Duration = timedelta(minutes=2)

    stale_after: DurationOrNever = timedelta(hours=1)
    frozen_after: DurationOrNever = timedelta(hours=4)
    steady_window: Duration = timedelta(hours=4)
    pressure_swing_pct: Positive = 10.0
    gas_swing_pct: Positive = 30.0
    tracking_pct: Positive = 25.0

    @field_validator("lookback", "overlap", "join_window", "steady_window", "frozen_after")
    @classmethod
    def _within_limit(cls, span: timedelta | str) -> timedelta | str:
        if isinstance(span, timedelta) and span > MAX_LOOKBACK:
            raise ValueError(f"history is read at most {MAX_LOOKBACK.days} days back")
        return span

    @field_validator("gauge_lookback")
    @classmethod
    def _within_a_year(cls, span: timedelta) -> timedelta:
        if span > MAX_GAUGE_LOOKBACK:
            raise ValueError(f"gauges are read at most {MAX_GAUGE_LOOKBACK.days} days back")
        return span

    @field_validator("separators")
    @classmethod
    def _distinct_names(cls, separators: tuple[Separator, ...]) -> tuple[Separator, ...]:
        if len({separator.name for separator in separators}) < len(separators):
            raise ValueError("two separators have the same name")
        return separators
