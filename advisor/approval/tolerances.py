"""When two readings of a setpoint count as the same."""

import math

from advisor.store.records import Step

# Setpoints are often 32-bit numbers, which keep about seven digits.
RATE_PRECISION = 1e-6
# A well may have been trimmed by hand since the advice, by these shares of its setpoint and of its move.
# The second keeps a cut a cut, and an increase an increase.
_TRIM_SHARE, _TRIM_SHARE_OF_MOVE = 0.02, 0.25
# A register may round to this share of its value without saying so: whole numbers do, from 100 up.
_UNSTATED_ROUNDING = 0.01
# A stated step may be only that of the display, in front of a scaled register.
# It is also one count of a ten-bit register, as a share of its span.
_REGISTER_ROUNDING = 0.001
# However wide the span, a count that is over this share of the value is not taken for rounding.
_LARGEST_COUNT = 0.05


def same_rate(first: float | None, second: float | None) -> bool:
    return first is not None and second is not None and math.isclose(first, second, rel_tol=RATE_PRECISION)


def is_at_old_rate(step: Step, setpoint: float | None) -> bool:
    trim = min(_TRIM_SHARE * step.old, _TRIM_SHARE_OF_MOVE * abs(step.new - step.old))
    return setpoint is not None and abs(setpoint - step.old) <= max(trim, RATE_PRECISION * step.old)


def has_landed(
    step: Step, setpoint: float | None, node_step: float | None, max_rate: float, *, accepted: bool
) -> bool:
    """Whether the setpoint holds what was sent, as nearly as its node can.

    A move smaller than an unstated step changes nothing, so it counts only if the server `accepted` it.
    """
    if setpoint is None or step.sent is None:
        return False
    miss = abs(setpoint - step.sent)
    if node_step:
        rounding = max(node_step, _REGISTER_ROUNDING * step.sent)
    else:
        one_count = min(_REGISTER_ROUNDING * max_rate, _LARGEST_COUNT * step.sent)
        rounding = max(_UNSTATED_ROUNDING * step.sent, one_count)
    has_moved = same_rate(setpoint, step.sent) or miss < abs(setpoint - step.old)
    return miss <= rounding and (has_moved or (accepted and not node_step))
