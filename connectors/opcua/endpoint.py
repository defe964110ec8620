"""Where a server is, and how to prove who is at each end."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Security = Literal["none", "sign", "sign-and-encrypt"]


@dataclass(frozen=True)
class Endpoint:
    url: str
    security: Security = "sign-and-encrypt"
    timeout_s: float = 10.0
    # The server ends a session that is silent for this long, such as one left behind by a crash.
    idle_s: float = 120.0
    certificate: Path | None = None
    private_key: Path | None = None
    pinned_certificate: Path | None = None
    trust_store: Path | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    user_certificate: Path | None = None
    user_private_key: Path | None = None
