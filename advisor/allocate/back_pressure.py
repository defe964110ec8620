"""How wells reach each other: the states that they share, and which of them each well feels.

    each well's own streams -> the loads of each group -> the pressures, where the simulator shows them

A well feels its manifold's pressure or, where that is hidden, its group's loads. Which group that is, and
whether other groups or single wells matter too, is chosen by the evidence (Rasmussen and Williams, 5.2).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from advisor.allocate.clustering import similar_wells
from advisor.allocate.gaussian_process import GaussianProcess, Observations
from advisor.field.value import Array, Indices

# The loads, from oil, gas, water and lift gas: liquid, total gas, water and lift gas. The first two are
# what a pipe feels; the others allow for a simulator that sees it differently.
_LOADS = np.array([[1.0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0], [0, 0, 0, 1]])
_LOAD_RELEVANCE = np.array([1.0, 1.0, 0.03, 0.1])
# The relevance of the other groups' loads, of each single well's, and of each in the same group: from pipes
# that never meet, through a shared trunk and wells that load it unevenly, to coupling with no groups at all.
_SPILLOVERS = ((0.0, 0.0, 0.0), (0.03, 0.0, 0.0), (0.0, 1e-7, 0.2), (1e-2, 1e-4, 0.0), (1e-2, 1e-2, 0.0))
# Single wells need more simulations than there are wells, which a larger field cannot afford.
_MOST_SINGLE_WELLS = 80
_MOST_GROUPS_TO_TRY = 16
# The log odds that a well is where it was last thought to be.
_LOG_ODDS_OF_STAYING = 5.0
# With fewer simulations, each well's own curve explains them all. Up to the second count, a wrong
# grouping can pass for noise.
_LEAST_TO_CLUSTER, _ALWAYS_CLUSTERED = 8, 14


@dataclass(frozen=True)
class Grouping:
    # Each well's group, or -1 for a well that feels no other. With pressures shown, a group is a manifold.
    groups: Indices
    count: int
    spillover: int = 0


@dataclass(frozen=True)
class LoadStates:
    """The loads of each group, then of each well, as relative changes from the reference simulation."""

    grouping: Grouping
    # (wells, streams), and the same for each simulation.
    reference: Array
    simulated: Array

    @cached_property
    def _members(self) -> Array:
        wells, grouping = len(self.reference), self.grouping
        groups = grouping.groups == np.arange(grouping.count)[:, None]
        singles = np.eye(wells) if _SPILLOVERS[grouping.spillover][1] else np.zeros((0, wells))
        return np.vstack([groups, singles])

    @cached_property
    def slopes(self) -> Array:
        """(states, wells, streams)"""
        usual = (np.abs(self.simulated).mean(axis=0) @ _LOADS.T).mean(axis=0)[[0, 1, 0, 1]]
        sizes = np.maximum(self._members.sum(axis=1), 1)[:, None] * np.where(usual > 0, usual, np.inf)
        slopes = self._members[:, None, :, None] * (_LOADS / sizes[:, :, None])[:, :, None, :]
        return np.asarray(slopes.reshape(-1, *self.reference.shape))

    def at(self, streams: Array) -> Array:
        return np.tensordot(streams - self.reference, self.slopes, axes=([-2, -1], [1, 2]))

    def relevance(self, groups: Indices, own: float = 1.0) -> Array:
        """(rows, states), for rows that feel these groups."""
        others, singles, uneven = _SPILLOVERS[self.grouping.spillover]
        of_groups = np.where(groups[:, None] == np.arange(self.grouping.count), own, others)
        together = groups[:, None] == self.grouping.groups[: len(self._members) - self.grouping.count]
        of_singles = singles + uneven * together / np.maximum(together.sum(axis=1, keepdims=True), 1) ** 2
        return np.kron(np.hstack([of_groups, of_singles]), _LOAD_RELEVANCE)


class CouplingModel:
    """`log_pressures` is (simulations, manifolds), over the reference. Hidden ones have no column."""

    def __init__(
        self, seen: Observations, loads: LoadStates, log_pressures: Array, roughness: Indices
    ) -> None:
        self._seen, self._log_pressures, self._roughness = seen, log_pressures, roughness
        self.shown = log_pressures.shape[1]
        self._pressures: GaussianProcess | None = None
        if self.shown:
            self.loads = self._best_spillover_of_pressures(self._regrouped(loads))
            self._pressures = GaussianProcess(*self._pressure_rows(self.loads))
        else:
            self.loads = self._best_structure(loads)
        self.wells = GaussianProcess(*self._well_rows(self.loads))

    def states(self, streams: Array) -> tuple[Array, Array]:
        """Those that the wells feel at these loads, and their (states, wells, streams) slopes."""
        loads = self.loads.at(streams)
        if self._pressures is None:
            return loads, self.loads.slopes
        nowhere = np.zeros(self.loads.grouping.count)
        slopes = np.tensordot(self._pressures.state_slopes(nowhere, loads)[:, 0], self.loads.slopes, axes=1)
        return self._pressures.mean(nowhere[:, None], loads)[:, 0, 0], slopes

    def pressure_errors(self, state_prices: Array, stream_slopes: Array) -> Array:
        """(wells,): the variance in what a unit of each well's gas costs, from the pressures' errors."""
        if self._pressures is None:
            return np.zeros(len(stream_slopes))
        directions = np.einsum("dwk,wk->dw", self.loads.slopes, stream_slopes)
        return state_prices**2 @ self._pressures.state_slope_errors(0 * state_prices, directions)

    def _well_rows(self, loads: LoadStates, groups: Indices | None = None) -> tuple[Observations, Array]:
        groups = loads.grouping.groups if groups is None else groups
        if not loads.grouping.spillover:
            # What a well alone on its pipe does to itself is part of its own curve.
            others = (groups[:, None] == loads.grouping.groups) & ~np.eye(len(groups), dtype=bool)
            groups = np.where(others.any(axis=1), groups, -1)
        if self.shown:
            relevance = 1.0 * (groups[:, None] == np.arange(loads.grouping.count))
            return replace(self._seen, states=self._log_pressures), relevance
        return replace(self._seen, states=loads.at(loads.simulated)), loads.relevance(groups)

    def _pressure_rows(self, loads: LoadStates) -> tuple[Observations, Array]:
        targets = self._log_pressures.T
        seen = Observations(
            0 * targets,
            np.isfinite(targets),
            targets[:, :, None],
            loads.at(loads.simulated),
            np.ones(len(targets)),
        )
        return seen, loads.relevance(np.arange(len(targets)))

    def _evidence(self, loads: LoadStates, groups: Indices | None = None) -> Array:
        seen, relevance = self._well_rows(loads, groups)
        return seen.evidence_for(relevance, self._roughness)

    def _best_spillover_of_pressures(self, loads: LoadStates) -> LoadStates:
        def evidence(one: LoadStates) -> float:
            seen, relevance = self._pressure_rows(one)
            return float(seen.evidence_for(relevance, np.zeros(len(relevance), dtype=int)).sum())

        return max(_spillovers(loads), key=evidence)

    def _regrouped(self, loads: LoadStates) -> LoadStates:
        """Each well goes to the group that best explains it."""
        grouping = loads.grouping
        if not 1 < grouping.count + (grouping.groups < 0).any() <= _MOST_GROUPS_TO_TRY:
            return loads
        choices = np.arange(grouping.count)
        evidence = np.array([self._evidence(loads, np.full_like(grouping.groups, one)) for one in choices])
        evidence += _LOG_ODDS_OF_STAYING * (choices[:, None] == grouping.groups)
        groups, left = grouping.groups.copy(), set()
        for well in np.argsort(evidence[groups, np.arange(len(groups))] - evidence.max(axis=0)):
            # Two wells that feel each other must meet, and not change places.
            if (best := evidence[:, well].argmax()) != groups[well] and best not in left:
                left.add(groups[well])
                groups[well] = best
        return replace(loads, grouping=replace(grouping, groups=groups))

    def _best_structure(self, loads: LoadStates) -> LoadStates:
        """Other groups are tried early on, and while single wells are needed to explain the flows."""
        scored = [(self._evidence(one).sum(), one) for one in _spillovers(self._regrouped(loads))]
        score, best = max(scored, key=itemgetter(0))
        wells = len(loads.reference)
        is_settled = len(loads.simulated) > _ALWAYS_CLUSTERED and not _SPILLOVERS[best.grouping.spillover][1]
        if is_settled or len(loads.simulated) < _LEAST_TO_CLUSTER or not 3 <= wells <= _MOST_SINGLE_WELLS:
            return best
        loose = replace(loads, grouping=Grouping(np.zeros(wells, dtype=int), 1, len(_SPILLOVERS) - 1))
        seen, relevance = self._well_rows(loose)
        groups = similar_wells(seen, relevance[0])
        found = self._regrouped(replace(loads, grouping=Grouping(groups, int(groups.max()) + 1, 2)))
        scored = [(self._evidence(one).sum(), one) for one in _spillovers(found)]
        other_score, other = max(scored, key=itemgetter(0))
        return other if other_score > score + wells * np.log(other.grouping.count) else best


def _spillovers(loads: LoadStates) -> list[LoadStates]:
    few = len(loads.reference) <= _MOST_SINGLE_WELLS
    return [
        replace(loads, grouping=replace(loads.grouping, spillover=index))
        for index, (_, singles, _) in enumerate(_SPILLOVERS)
        if few or not singles
    ]
