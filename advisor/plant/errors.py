"""How talking to the plant can fail."""

from advisor.field.errors import Refusal


class PlantUnavailable(Refusal):
    """A server cannot be reached or trusted, or a value that all advice depends on is unknown."""


class WriteRefused(Refusal):
    """The setpoint was certainly not changed."""


class WriteUncertain(Refusal):
    """The write was sent and may have been applied, or may be yet. Read back; never send it again."""
