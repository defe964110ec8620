"""What screening says of one test."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """An accepted test with a reason is used, but flagged."""

    accepted: bool
    reason: str | None


# Ends the reason for rejecting a well's newest test, when only a repeat can settle the matter.
AWAITS_REPEAT = "; if the next test agrees, both will count as a lasting change"
GOOD = Verdict(True, None)


def reject(reason: str) -> Verdict:
    return Verdict(False, reason)


def flag(reason: str) -> Verdict:
    return Verdict(True, reason)
