"""What screening says of one test."""

from dataclasses import dataclass

from advisor.field.well_tests import WellTest


@dataclass(frozen=True)
class ScreeningVerdict:
    """An accepted test with a reason is used, but flagged."""

    accepted: bool
    reason: str | None


# Ends the reason for rejecting a well's newest test, when only a repeat can settle the matter.
AWAITS_REPEAT = "; if the next test agrees, both will count as a lasting change"
GOOD = ScreeningVerdict(True, None)
OUTLIER, SLIPPED = "outlier", "slipped decimal or unit"


def is_doubt_of_flow(test: WellTest) -> bool:
    """Whether it was rejected only for a flow unlike the well's others, which may yet be true."""
    reason = test.reason or ""
    return not test.accepted and (
        reason.startswith((OUTLIER, f"{SLIPPED}: oil")) or reason.endswith(AWAITS_REPEAT)
    )


def reject(reason: str) -> ScreeningVerdict:
    return ScreeningVerdict(False, reason)


def flag(reason: str) -> ScreeningVerdict:
    return ScreeningVerdict(True, reason)
