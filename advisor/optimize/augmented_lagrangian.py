"""Algorithm 4.1: nonlinear constraints by an augmented Lagrangian. Linear constraints stay explicit.

Each constraint is a group with its own penalty. A subproblem's accuracy is its final radius, as in section
4.3. As printed, the algorithm's first tolerances grow with the penalty, against its own updates; here they
start at a tenth of the first radius and shrink by fixed factors.
"""

import numpy as np

from advisor.optimize.arrays import Mask, Vector, max_norm
from advisor.optimize.merit import Merit
from advisor.optimize.polytope import EmptyPolytope, Polytope
from advisor.optimize.projection import project
from advisor.optimize.search import Search
from advisor.optimize.stop import Stopped, StopReason

# The trust region applies the penalty to modelled constraints, so a stiff one does it no harm. Direct search
# would crawl along the narrow valley.
_FIRST_PENALTY = {"trust-region": 1e3, "direct-search": 10.0}
_PENALTY_GROWTH = 10.0
_LARGEST_PENALTY = 1e15
_MOST_SUBPROBLEMS = 100
_RESTORATION_STEPS = 10


def solve_with_constraints(search: Search, is_equality: Mask, tolerance: float) -> None:
    """Leave the search's centre at a constrained minimum, or raise `Stopped`."""
    first, final = search.rules.initial_radius, search.rules.final_radius
    objective_unit, units = _units(search)
    penalties = np.full(units.size, _FIRST_PENALTY[search.method])
    multipliers = np.zeros(units.size)
    radius, accuracy, allowed = first, max(0.1 * first, final), 0.1 * first
    for _ in range(_MOST_SUBPROBLEMS):
        merit = Merit(is_equality, multipliers, penalties * objective_unit / units**2)
        search.move_to_best(merit)
        is_finest = not search.descend(merit, radius, accuracy) or accuracy <= final
        outputs = search.center.observation
        shortfalls = np.maximum(np.abs(merit.shortfalls(outputs)) - 3 * search.noise[1:], 0.0)
        shortfalls /= np.clip(np.linalg.norm(search.slopes(accuracy)[1:], axis=1), 1e-4 * units, None)
        if is_finest and max_norm(shortfalls) <= 4 * final and _restore(search, is_equality, tolerance):
            return
        is_met = shortfalls <= max(allowed, 4 * final)
        multipliers = np.where(is_met, merit.sensitivities(outputs)[1:], multipliers)
        penalties = np.where(is_met, penalties, _PENALTY_GROWTH * penalties)
        if penalties.max() > _LARGEST_PENALTY:
            break
        radius = float(np.clip(max_norm(shortfalls), accuracy, first))
        if is_met.all():
            allowed *= 0.2
            accuracy = max(0.1 * accuracy, final)
    _restore(search, is_equality, tolerance)
    raise Stopped(StopReason.STALLED)


def _units(search: Search) -> tuple[float, Vector]:
    """How much each output changes over a typical move, so that one penalty suits constraints of any size."""
    outputs = search.center.observation
    units = np.where(outputs != 0, np.abs(outputs), 1.0)
    for index, changes in enumerate(np.abs(search.history.outputs - outputs).T):
        # The median, since an exponential can make one sample of the survey enormous.
        if (real := changes[changes > 1e-10 * abs(outputs[index])]).size:
            units[index] = np.quantile(real, 0.5, method="lower") / search.rules.initial_radius
    return float(units[0]), units[1:]


def _restore(search: Search, is_equality: Mask, tolerance: float) -> bool:
    """Close the last small gap by Newton steps on the modelled constraints; penalties take far longer."""

    def violation(outputs: Vector) -> float:
        return float(np.where(is_equality, np.abs(outputs[1:]), outputs[1:]).max(initial=0.0))

    if violation(search.center.observation) <= tolerance:
        return True
    polytope, slopes = search.polytope, search.slopes(search.rules.final_radius)[1:]
    for attempt in range(_RESTORATION_STEPS):
        x, residuals = search.center.x, search.center.observation[1:]
        margin = np.where(
            is_equality, 0.0, 0.02 * attempt * np.maximum(residuals, 0.0) + 2 * search.noise[1:]
        )
        linearised = Polytope(
            polytope.lower,
            polytope.upper,
            np.vstack([polytope.rows, slopes]),
            np.concatenate([polytope.limits, slopes @ x - residuals - margin]),
            np.concatenate([polytope.is_equality, is_equality]),
        )
        try:
            trial = search.sample(project(linearised, x))
        except EmptyPolytope:
            return False
        if trial is not None and violation(trial.observation) < violation(search.center.observation):
            search.center = trial
            if violation(trial.observation) <= tolerance:
                return True
        elif trial is not None and not search.noise.any():
            return False
    return False
