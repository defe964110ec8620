"""Why a solve ended."""

from enum import StrEnum


class StopReason(StrEnum):
    CONVERGED = "converged"
    BUDGET = "budget"
    TIME = "time"
    CANCELLED = "cancelled"
    FAILURES = "failures"
    INFEASIBLE = "infeasible"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    StopReason.CONVERGED: "Converged.",
    StopReason.BUDGET: "The budget of evaluations ran out; this is the best point found.",
    StopReason.TIME: "The time limit was reached; this is the best point found.",
    StopReason.CANCELLED: "Cancelled; this is the best point found.",
    StopReason.FAILURES: "Too many evaluations failed.",
    StopReason.INFEASIBLE: "No point was found that meets the constraints.",
    StopReason.STALLED: "The search stopped making progress before it could confirm a minimum.",
    StopReason.UNBOUNDED: "The objective appears to fall without limit.",
}


class Stopped(Exception):
    """Unwinds a solve from wherever it learns that it must end."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason.message)
        self.reason = reason
