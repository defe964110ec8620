"""What each well may still gain, given what the surrogate does not know.

At the limits' prices each well has its own profit. A rate at which that falls short of the planned one by d,
with a standard deviation s, has the expected improvement

    EI = s φ(d / s) - d Φ(-d / s)      (Jones, Schonlau and Welch, J. Global Optimization 13, 1998, eq. 15)

A well's largest EI is its expected regret.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from advisor.allocate.piecewise import Mix
from advisor.allocate.problem import LIFT_GAS, AllocationProblem, Bounds
from advisor.allocate.surrogate import FittedSurrogate, Linearisation
from advisor.field.value import Array, Mask

# The rates compared: some over the whole range, and some at these distances in log rate from the plan.
_FAR_POINTS = 16
_NEAR_DISTANCES = np.geomspace(3e-4, 0.5, 14)
# Back-pressure is linearised about the plan, which holds only within these distances of it.
_COUPLED_DISTANCES = np.array([[-1.0], [0.7]])
_SAME_POSITION = 0.15
# A well that has never flowed is tried at its highest rate until there are this many simulations.
_MOST_DEAD_TRIES = 8


@dataclass(frozen=True)
class Regret:
    # Each is (wells,). The regret is 0 where the better rate would be within the tolerance.
    expected: Array
    # The rate at which a simulation would best settle it,
    probe: Array
    # unless it comes mostly from the well's effect on the others.
    from_back_pressure: Mask

    @property
    def total(self) -> float:
        return float(self.expected.sum())


def expected_regret(problem: AllocationProblem, surrogate: FittedSurrogate, plan: Mix) -> Regret:
    rates, scale, reach = plan.rates, surrogate.scale, problem.reach
    wells = np.arange(len(rates))
    weights = problem.weights[:1] - np.tensordot(plan.prices, problem.weights[1:], axes=1)
    if not plan.fits:
        weights = -problem.weights[1:][~problem.on_lift_gas].sum(axis=0, keepdims=True)
    local = Linearisation(surrogate, weights, rates)
    if surrogate.is_coupled:
        reach = Bounds(*scale.moved(rates, _COUPLED_DISTANCES)).within(reach)
    near = scale.moved(rates, np.append(-_NEAR_DISTANCES, _NEAR_DISTANCES)[:, None])
    others = reach.clip(np.vstack([near, scale.spaced(reach, _FAR_POINTS), surrogate.kick_offs]))
    grid = np.vstack([rates, others, np.where(problem.can_stop, 0.0, reach.lower)])
    profit, shifts = local.terms(grid)[0] - problem.switching(grid), grid - rates

    # A dead well's flows are known, so its changes are measured from where it first flows.
    flowing = grid >= surrogate.kick_offs
    positions = scale.position(np.maximum(grid, np.nan_to_num(surrogate.kick_offs, posinf=0.0)))
    worth = np.abs((weights[0, :, :LIFT_GAS] * surrogate.sizes).sum(axis=1))
    changes = surrogate.process.changes(positions.T, shifts.T, local.state_directions.T)
    own, on_others = worth**2 * changes.variance.T * flowing, local.slope_variances(worth) * shifts**2
    deviation = np.sqrt(own + on_others) + 1e-300
    shortfall = np.minimum(np.abs(profit - profit[0]), 10 * deviation) / deviation
    improvement = deviation * (
        np.exp(-(shortfall**2) / 2) / np.sqrt(2 * np.pi) - shortfall * ndtr(-shortfall)
    )
    # Far from the plan, a rate that was tried twice holds no surprise, whatever the linearisation says.
    tried = np.abs(positions[:, None] - scale.position(surrogate.rates)) < _SAME_POSITION
    improvement[(tried.sum(axis=1) >= 2) & (np.abs(positions - positions[0]) > _NEAR_DISTANCES[-1])] = 0.0
    best = improvement.argmax(axis=0)
    expected = improvement[best, wells] * (np.abs(shifts[best, wells]) > problem.tolerance / 2)
    measured = changes.covariance_with(best) ** 2 / (
        changes.variance + 2 * surrogate.process.noise[:, None] ** 2
    )
    probe = grid[np.where(flowing.T, measured, 0.0).argmax(axis=1), wells]

    middle, gain = _bisect_kick_offs(problem, local, profit.max(axis=0))
    bisect = gain > expected
    by_others = (on_others > own)[best, wells] & ~bisect
    return Regret(np.maximum(gain, expected), np.where(bisect, middle, probe), by_others)


def _bisect_kick_offs(problem: AllocationProblem, local: Linearisation, profit: Array) -> tuple[Array, Array]:
    """The middle of the gap in which each well starts to flow, and the gain there at even odds."""
    surrogate, reach = local.surrogate, problem.reach
    dead = np.maximum(surrogate.dead_up_to, reach.lower - problem.tolerance)
    flows, never = np.minimum(surrogate.kick_offs, reach.upper), np.isinf(surrogate.kick_offs)
    unsure = np.isfinite(surrogate.dead_up_to) & (flows - dead > problem.tolerance)
    middle = reach.clip(np.where(never, flows, (dead + flows) / 2))
    gain = (local.terms(middle[None], as_if_flowing=True)[0, 0] - problem.switching(middle) - profit) / 2
    hoped = np.abs(profit).mean() + 1 if len(surrogate.rates) < _MOST_DEAD_TRIES else 0.0
    return middle, np.where(never, hoped, gain) * unsure
