"""The [web] section."""

import re
from datetime import timedelta
from typing import Self

from pydantic import IPvAnyNetwork, StrictBool, field_validator, model_validator

from advisor.field.value import Value
from advisor.settings.types import Duration, Secret, SettingsPath

_HOST_AND_PORT = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")
_PATH = re.compile(r"(?:/\w[\w.-]*)*", re.ASCII)


def _split(listen: str) -> tuple[str, int]:
    found = _HOST_AND_PORT.fullmatch(listen)
    if not found or int(found["port"]) > 65535:
        raise ValueError('write a host and a port up to 65535, such as "127.0.0.1:8080" or "[::1]:8080"')
    return found["ipv6"] or found["host"], int(found["port"])


class WebSettings(Value):
    # Port 0 takes any free port.
    listen: str = "127.0.0.1:8080"
    # Such as "/gaslift", where a reverse proxy shares its host name with other sites.
    path_prefix: str = ""
    tls_certificate: SettingsPath | None = None
    tls_key: SettingsPath | None = None
    tls_key_password: Secret | None = None
    # Reverse proxies whose X-Forwarded-For and X-Forwarded-Proto are believed.
    trusted_proxies: tuple[IPvAnyNetwork, ...] = ()
    # For a wall screen. Deciding, the audit trail and the API still need a sign-in.
    view_without_sign_in: StrictBool = False
    refresh_every: Duration = timedelta(seconds=5)
    # One shift and its handover.
    session_for: Duration = timedelta(hours=13)
    session_idle: Duration = timedelta(hours=2)

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, listen: str) -> str:
        _split(listen)
        return listen

    @field_validator("path_prefix")
    @classmethod
    def _check_prefix(cls, given: str) -> str:
        prefix = f"/{given.removeprefix('/')}".removesuffix("/")
        if len(prefix) > 200 or not _PATH.fullmatch(prefix):
            raise ValueError('write a path of letters, digits, "-", "_" and ".", such as "/gaslift"')
        return prefix

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("give both tls_certificate and tls_key, or neither")
        if self.tls_key_password and not self.tls_key:
            raise ValueError("tls_key_password needs tls_key")
        return self

    @property
    def host(self) -> str:
        return _split(self.listen)[0]

    @property
    def port(self) -> int:
        return _split(self.listen)[1]
