"""What only the running daemon knows about itself. Its threads keep these current."""

import time
from dataclasses import dataclass, field
from datetime import datetime

# The daemon's main loop turns several times a second; this long without a turn, it is stuck.
_STUCK_AFTER_S = 120.0


@dataclass(kw_only=True)
class Vitals:
    leader: bool = False
    # These two are on the monotonic clock.
    last_turn_s: float | None = None
    cycle_began_s: float | None = None
    next_cycle: datetime | None = None
    reload_error: str | None = None
    # Changed settings that only a restart puts in force.
    awaiting_restart: tuple[str, ...] = ()
    # Whether the last try worked. A standby tries neither.
    database_writable: bool | None = None
    plant_answers: dict[str, bool] = field(default_factory=dict)
    # Of the certificate that the console serves, which a renewed file does not replace.
    console_certificate_ends: datetime | None = None
    # Receivers of notifications whose last message did not get through.
    silent_receivers: tuple[str, ...] = ()
    clock_jumps: int = 0
    unstored_cycles: int = 0

    @property
    def alive(self) -> bool:
        """Needs no database."""
        return self.last_turn_s is None or time.monotonic() - self.last_turn_s < _STUCK_AFTER_S
