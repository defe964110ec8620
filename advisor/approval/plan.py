"""Exactly what an approval would change, and what speaks against it."""

import hashlib
import json
from collections.abc import Callable, Mapping

from advisor.approval.tolerances import RATE_PRECISION
from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Stream
from advisor.field.recommendation import Recommendation
from advisor.field.units import format_amount
from advisor.field.value import Value
from advisor.store.records import Step

# Simulates again with the named wells at these rates and all others where they are.
Restate = Callable[[Recommendation, AdviceInputs, Mapping[str, float]], Recommendation]


def steps_of(recommendation: Recommendation) -> tuple[Step, ...]:
    """Decreases first, so that the gas is free before any well is given it."""
    moves = sorted(recommendation.moves, key=lambda well: well.recommended - well.current)
    return tuple(Step(well=well.name, old=well.current, new=well.recommended) for well in moves)


class Plan(Value):
    advice_id: int
    # Limits and gain for just the chosen wells.
    recommendation: Recommendation
    # Why it cannot be approved. Empty if it can.
    problems: tuple[str, ...]

    @property
    def steps(self) -> tuple[Step, ...]:
        return steps_of(self.recommendation)

    @property
    def digest(self) -> str:
        """Ties a confirmation to the values that were shown."""
        values = [(step.well, step.old, step.new) for step in self.steps]
        return hashlib.sha256(json.dumps([self.advice_id, values]).encode()).hexdigest()[:32]


def broken_limits(recommendation: Recommendation) -> list[str]:
    """Limits that these moves would break, or break further. None is raised under a broken gas limit."""
    problems = []
    raised = [well.name for well in recommendation.wells if well.recommended > well.current]
    for use in recommendation.limits:
        gives_gas = use.stream is Stream.LIFT_GAS and any(map(use.covers, raised))
        allowed = use.limit + use.scatter if gives_gas else max(use.limit + use.scatter, use.used_now)
        if use.used > allowed * (1 + RATE_PRECISION):
            unit = recommendation.units.unit(use.stream.quantity)
            excess = format_amount(use.used - use.limit)
            problems.append(
                f"it would pass the limit {use.name} ({format_amount(use.limit)} {unit}) by {excess} {unit}"
            )
    return problems
