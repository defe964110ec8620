"""What the advisor's own moves explain of a well's meter."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Protocol

from advisor.field.setpoint_moves import SetpointMove
from advisor.field.snapshot import Snapshot
from advisor.plant.readings import Reading

# Nodes and people round a setpoint: within this share of the move, or of the rate, it is the one approved.
_ROUNDING_OF_MOVE = 0.1
_ROUNDING_OF_RATE = 0.02
# After this many times writes.follow_within, even a slow meter has arrived.
SETTLED_AFTER = 5


class PlantRecord(Protocol):
    """What the advisor has done and seen before, also in other processes."""

    def moves_since(self, start: datetime) -> Sequence[SetpointMove]: ...
    def last_snapshot(self) -> Snapshot | None: ...


def by_well(moves: Iterable[SetpointMove]) -> dict[str, list[SetpointMove]]:
    grouped = defaultdict(list)
    for move in moves:
        grouped[move.well].append(move)
    return grouped


def made_moves(moves: Sequence[SetpointMove], setpoint: Reading, now: datetime) -> list[SetpointMove]:
    """A move that awaits keying in counts once the setpoint shows it, from the time of that change."""
    made = [move for move in moves if move.is_confirmed]
    for move in moves:
        if not move.is_confirmed and _leads_to(move, setpoint.amount):
            made.append(move._replace(time=min(max(move.time, setpoint.sample.time or now), now)))
    return sorted(made, key=lambda move: move.time)


def settling_range(
    moves: Sequence[SetpointMove], setpoint: float, now: datetime, follow_within: timedelta, tracking: float
) -> tuple[float, float]:
    """The lowest and highest that a meter may read on its way to the setpoint.

    For `follow_within` it may still be where it was, give or take the share `tracking`. After that it must
    close the gap at least as fast as a first-order lag with that time constant.
    """
    rates = [setpoint]
    if moves and _leads_to(moves[-1], setpoint):
        for move in moves:
            # A clock that was set back must not keep a move fresh.
            spans = abs(now - move.time) / follow_within
            if spans <= 1:
                rates.append(move.old * (1 + math.copysign(tracking, move.old - setpoint)))
            elif spans <= SETTLED_AFTER:
                rates.append(setpoint + (move.old - setpoint) * math.exp(1 - spans))
    return min(rates), max(rates)


def _leads_to(move: SetpointMove, setpoint: float | None) -> bool:
    if setpoint is None:
        return False
    rounding = max(_ROUNDING_OF_MOVE * abs(move.new - move.old), _ROUNDING_OF_RATE * move.new)
    # A move that was written may be smaller than its register's step.
    unmoved = _ROUNDING_OF_RATE * move.new if move.is_confirmed else 0.0
    return abs(setpoint - move.new) <= min(rounding, max(abs(setpoint - move.old), unmoved))
