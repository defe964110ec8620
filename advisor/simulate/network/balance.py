"""Finds the flows at which every well and its manifold agree, by Newton's method on both at once.

Wells meet only in their manifold's pressure, so a Newton step costs one traverse and no matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.field.value import Array
from advisor.simulate.network.hydraulics import Hydraulics, OpenWells, loads_of
from advisor.simulate.network.layout import Pipework
from advisor.simulate.network.scan import starting_drawdown
from advisor.simulate.pipeflow.traverse import Rows

Mask = NDArray[np.bool_]

# Relative size of the last step. The error left is about its square.
_TOLERANCE = 2e-5
_ROUGH_TOLERANCE = 0.05
_MAX_ITERATIONS = 60
_ROUGH_ITERATIONS = 8
# After so many, steps that swing back and forth over a kink are halved.
_FREE_ITERATIONS = 6
_NUDGE = 1e-6
_LEAST_DRAWDOWN = 1e-6


class Nodes(NamedTuple):
    """The manifolds of one or many cases. With no `manifold`, each is held at its pressure."""

    pressure_pa: Array
    manifold: Rows | None = None


class Balance:
    """Solves when made. A dead well has a drawdown of 0; its lift gas still reaches the manifold."""

    def __init__(self, hydraulics: Hydraulics, wells: OpenWells, node_of_well: Rows, nodes: Nodes) -> None:
        self._hydraulics, self._wells, self._node = hydraulics, wells, node_of_well
        self._manifold = nodes.manifold
        self.pressure_pa = nodes.pressure_pa.copy()
        self.converged = np.ones(len(self.pressure_pa), dtype=bool)
        with np.errstate(all="ignore"):
            self.drawdown = starting_drawdown(hydraulics, wells, self.pressure_pa[node_of_well], hopeful=True)
            started = self.drawdown > 0
            self._settle(self.converged, hydraulics.layout.rough, _ROUGH_TOLERANCE, _ROUGH_ITERATIONS)
            self._polish(self.converged.copy())
            # Only a downhill trunk lets a well flow that cannot at the separator's pressure.
            self._revive(started | (self.pressure_pa < nodes.pressure_pa)[node_of_well])

    def _polish(self, nodes: Mask) -> None:
        unsettled = self._settle(nodes, self._hydraulics.layout.fine, _TOLERANCE, _MAX_ITERATIONS)
        self.converged[nodes] = ~unsettled[nodes]

    def _revive(self, hopeful: Mask) -> None:
        """Give wells that died on the way a second try, at the pressure that the others have settled on.

        First all start together, then one a manifold at a time. A well that dies even so flows only
        while its own flow is missing from the manifold. It would head, and counts as dead.
        """
        together = True
        while (rows := np.flatnonzero(hopeful & (self.drawdown == 0))).size:
            start = starting_drawdown(
                self._hydraulics, self._wells.take(rows), self.pressure_pa[self._node[rows]], hopeful=False
            )
            strongest_first = np.argsort(-start, kind="stable")[: np.count_nonzero(start)]
            rows, start = rows[strongest_first], start[strongest_first]
            if not rows.size:
                return
            _, first, rivals = np.unique(self._node[rows], return_index=True, return_counts=True)
            hopeful[rows[first[rivals == 1] if together else first]] = False
            chosen = slice(None) if together else first
            self.drawdown[rows[chosen]] = start[chosen]
            self._polish(np.isin(np.arange(len(self.pressure_pa)), self._node[rows]))
            together = False

    def _settle(self, nodes: Mask, pipework: Pipework, tolerance: float, iterations: int) -> Mask:
        """Returns the nodes that are still moving. A settled node is left alone."""
        moving = nodes.copy()
        last_own, last_rise = np.zeros_like(self.drawdown), np.zeros_like(self.pressure_pa)
        for iteration in range(iterations):
            rows = np.flatnonzero(moving[self._node] & (self.drawdown > 0))
            own, per_pressure, lost = self._well_steps(rows, pipework)
            self.drawdown[rows[lost]] = 0.0
            changed = np.bincount(self._node[rows[lost]], minlength=len(moving)) > 0
            rows, own, per_pressure = rows[~lost], own[~lost], per_pressure[~lost]
            last_own[changed[self._node]], last_rise[changed] = 0.0, 0.0
            damp = iteration >= _FREE_ITERATIONS
            own = _damped(own, last_own[rows]) if damp else own
            rise = self._pressure_steps(moving, rows, own, per_pressure, pipework)
            rise = _damped(rise, last_rise) if damp else rise
            last_own[rows], last_rise = own, rise

            drawdown = self.drawdown[rows]
            step = _within_reach(own + per_pressure * rise[self._node[rows]], drawdown)
            self.drawdown[rows] += step
            self.pressure_pa += rise
            # Written so that NaN never passes for settled.
            restless = ~(np.maximum(np.abs(step), np.abs(own)) <= tolerance * drawdown)
            moving = ~(np.abs(rise) <= tolerance * self.pressure_pa)
            moving[self._node[rows[restless]]] = True
            if not moving.any():
                break
        return moving

    def _well_steps(self, rows: Rows, pipework: Pipework) -> tuple[Array, Array, Mask]:
        """Each well's step at a fixed manifold pressure, its change with that pressure, and if it died."""
        drawdown, pressure = self.drawdown[rows], self.pressure_pa[self._node[rows]]
        drawdowns, pressures = [drawdown, drawdown * (1 - _NUDGE)], [pressure, pressure]
        if self._manifold is not None:
            drawdowns.append(drawdown)
            pressures.append(pressure * (1 + _NUDGE))
        wells = self._wells.take(np.tile(rows, len(drawdowns)))
        shortfalls = self._hydraulics.shortfall(
            wells, np.concatenate(drawdowns), np.concatenate(pressures), pipework
        ).reshape(len(drawdowns), -1)
        shortfall = shortfalls[0]
        slope = (shortfall - shortfalls[1]) / (_NUDGE * drawdown)
        unstable = slope <= 0
        own = np.where(unstable, drawdown / 2, -shortfall / slope)
        per_pressure = np.zeros_like(own)
        if self._manifold is not None:
            per_pressure = np.where(unstable, 0.0, (shortfall - shortfalls[2]) / (_NUDGE * pressure * slope))
        # Coming down the stable side, a well that passes the bottom of its U while still short has no zero.
        lost = (shortfall > 0) & (unstable | (drawdown < _LEAST_DRAWDOWN))
        return _within_reach(own, drawdown), per_pressure, lost

    def _pressure_steps(
        self, moving: Mask, rows: Rows, own: Array, per_pressure: Array, pipework: Pipework
    ) -> Array:
        count = len(moving)
        if self._manifold is None:
            return np.zeros(count)
        nodes, node_of_row = np.flatnonzero(moving), self._node[rows]
        loads = loads_of(self._wells.stream(self.drawdown))
        totals = np.stack([np.bincount(self._node, load, count) for load in loads])
        nudges = loads_of(self._wells.take(rows).stream(self.drawdown[rows] * (1 + _NUDGE))) - loads[:, rows]
        pressures = self._hydraulics.manifold_pressure(
            self._manifold[np.concatenate([nodes, node_of_row])],
            np.hstack([totals[:, nodes], totals[:, node_of_row] + nudges]),
            pipework,
        )
        built_up = self.pressure_pa.copy()
        built_up[nodes] = pressures[: len(nodes)]
        per_drawdown = (pressures[len(nodes) :] - built_up[node_of_row]) / (_NUDGE * self.drawdown[rows])
        gap = built_up - self.pressure_pa + np.bincount(node_of_row, per_drawdown * own, count)
        # Below 1 only in a riser that more flow lightens.
        stiffness = np.maximum(1.0 - np.bincount(node_of_row, per_drawdown * per_pressure, count), 0.2)
        rise: Array = np.clip(gap / stiffness, -0.5 * self.pressure_pa, self.pressure_pa)
        return rise


def _within_reach(step: Array, drawdown: Array) -> Array:
    return np.clip(step, -0.6 * drawdown, np.minimum(drawdown, 1.0 - drawdown))


def _damped(step: Array, last: Array) -> Array:
    swings = (step * last < 0) & (np.abs(step) > 0.5 * np.abs(last))
    return np.where(swings, 0.5 * step, step)
