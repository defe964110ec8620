"""Finds the flows at which every well and its manifold agree, by Newton's method on both at once.

Wells meet only in their manifold's pressure, so a Newton step costs one traverse and no matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.field.value import Array
from advisor.simulate.network.hydraulics import Hydraulics, OpenWells, Trunks, loads_of
from advisor.simulate.network.layout import Pipework
from advisor.simulate.network.scan import LEAST_DRAWDOWN, starting_drawdown
from advisor.simulate.pipeflow.traverse import Rows

Mask = NDArray[np.bool_]

# Relative size of the last step. The error left is below its square.
_TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 0.15
_MAX_ITERATIONS = 60
_ROUGH_ITERATIONS = 8
# After so many, steps that swing back and forth over a kink are halved.
_FREE_ITERATIONS = 6
_NUDGE = 1e-6


class Nodes(NamedTuple):
    """The manifolds of one or many cases. With no `manifold`, each is held at its pressure."""

    pressure_pa: Array
    manifold: Rows | None = None


class _Slopes(NamedTuple):
    # Of each flowing well.
    shortfall: Array
    per_drawdown: Array
    per_pressure: Array
    # Of each node: the pressure its flow builds up, less the pressure it has.
    gap: Array
    # Of each flowing well's node.
    gap_per_drawdown: Array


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
            drawdown, node = self.drawdown[rows], self._node[rows]
            slopes = self._linearise(np.flatnonzero(moving), rows, pipework)
            own, per_pressure, lost = _well_steps(slopes, drawdown)
            damp = iteration >= _FREE_ITERATIONS
            own = _damped(own, last_own[rows]) if damp else own
            rise = _pressure_steps(slopes, node, own, per_pressure, self.pressure_pa)
            rise = _damped(rise, last_rise) if damp else rise
            last_own[rows], last_rise = own, rise

            step = np.clip(own + per_pressure * rise[node], -0.9 * drawdown, _room_to_rise(drawdown))
            self.drawdown[rows] = np.where(lost, 0.0, drawdown + step)
            self.pressure_pa += rise
            # Written so that NaN never passes for settled.
            restless = ~(np.maximum(np.abs(step), np.abs(own)) <= tolerance * drawdown)
            moving = ~(np.abs(rise) <= tolerance * self.pressure_pa)
            moving[node[restless]] = True
            if not moving.any():
                break
        return moving

    def _linearise(self, nodes: Rows, rows: Rows, pipework: Pipework) -> _Slopes:
        """By finite differences, all in one traverse."""
        drawdown, pressure = self.drawdown[rows], self.pressure_pa[self._node[rows]]
        nudged = drawdown * (1 - _NUDGE)
        gap, unaffected = np.zeros_like(self.pressure_pa), np.zeros_like(drawdown)
        if self._manifold is None:
            twice = self._wells.take(np.tile(rows, 2))
            shortfalls, _ = self._hydraulics.evaluate(
                twice, np.append(drawdown, nudged), np.tile(pressure, 2), pipework
            )
            shortfall, slower = shortfalls.reshape(2, -1)
            return _Slopes(shortfall, (shortfall - slower) / (drawdown - nudged), unaffected, gap, unaffected)

        loads = loads_of(self._wells.stream(self.drawdown))
        totals = np.stack([np.bincount(self._node, load, len(gap)) for load in loads])
        lighter = totals[:, self._node[rows]] + (
            loads_of(self._wells.take(rows).stream(nudged)) - loads[:, rows]
        )
        shortfalls, built_up = self._hydraulics.evaluate(
            self._wells.take(np.tile(rows, 3)),
            np.concatenate([drawdown, nudged, drawdown]),
            np.concatenate([pressure, pressure, pressure * (1 - _NUDGE)]),
            pipework,
            Trunks(
                self._manifold[np.append(nodes, self._node[rows])], np.hstack([totals[:, nodes], lighter])
            ),
        )
        shortfall, slower, relieved = shortfalls.reshape(3, -1)
        gap[nodes] = built_up[: len(nodes)] - self.pressure_pa[nodes]
        return _Slopes(
            shortfall=shortfall,
            per_drawdown=(shortfall - slower) / (drawdown - nudged),
            per_pressure=(shortfall - relieved) / (_NUDGE * pressure),
            gap=gap,
            gap_per_drawdown=(gap[self._node[rows]] - (built_up[len(nodes) :] - pressure))
            / (drawdown - nudged),
        )


def _well_steps(slopes: _Slopes, drawdown: Array) -> tuple[Array, Array, Mask]:
    """Each well's step at a fixed manifold pressure, its change with that pressure, and if it died."""
    unstable = slopes.per_drawdown <= 0
    # Coming down the stable side, a well that passes the bottom of its U while still short has no zero.
    lost = (slopes.shortfall > 0) & (unstable | (drawdown < LEAST_DRAWDOWN))
    newton = np.clip(-slopes.shortfall / slopes.per_drawdown, -0.9 * drawdown, _room_to_rise(drawdown))
    own = np.where(lost, -drawdown, np.where(unstable, _room_to_rise(drawdown) / 2, newton))
    return own, np.where(lost | unstable, 0.0, -slopes.per_pressure / slopes.per_drawdown), lost


def _pressure_steps(slopes: _Slopes, node: Rows, own: Array, per_pressure: Array, pressure: Array) -> Array:
    gap = slopes.gap + np.bincount(node, slopes.gap_per_drawdown * own, len(pressure))
    # Below 1 only in a riser that more flow lightens.
    stiffness = 1.0 - np.bincount(node, slopes.gap_per_drawdown * per_pressure, len(pressure))
    rise: Array = np.clip(gap / np.maximum(stiffness, 0.2), -0.5 * pressure, pressure)
    return rise


def _room_to_rise(drawdown: Array) -> Array:
    return np.minimum(2.0 * drawdown, 1.0 - drawdown)


def _damped(step: Array, last: Array) -> Array:
    swings = (step * last < 0) & (np.abs(step) > 0.5 * np.abs(last))
    return np.where(swings, 0.5 * step, step)
