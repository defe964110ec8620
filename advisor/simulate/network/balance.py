"""Finds the flows at which every well and its manifold agree, by Newton's method on both at once.

Wells meet only in their manifolds' pressures, so their own unknowns are eliminated first. What is left of a
Newton step is, for each manifold m with the next one downstream n,

    rise_m - (dF_m/dp_n) rise_n - sum over wells w upstream of (dF_m/dq_w) step_w = F_m - p_m

where F_m is the pressure that its pipe builds up, and step_w is linear in the rise at w's own manifold.
A step costs one traverse, and a sparse solve only where manifolds are tied back to others.
"""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.simulate.network.hydraulics import Hydraulics
from advisor.simulate.network.layout import Pipework
from advisor.simulate.network.nodes import Nodes, solve_sparse
from advisor.simulate.network.scan import LEAST_DRAWDOWN, starting_drawdown
from advisor.simulate.network.streams import OpenWells, loads_of
from advisor.simulate.pipeflow.traverse import Mask, Rows

# Relative size of the last step. The error left is below its square.
_TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 0.15
_MAX_ITERATIONS = 60
_ROUGH_ITERATIONS = 8
# After so many, steps that swing back and forth over a kink are halved.
_FREE_ITERATIONS = 6
_NUDGE = 1e-6
# A manifold's answer to its own pressure is below 1 only in a riser that more flow lightens.
_LEAST_STIFFNESS = 0.2


class _Slopes(NamedTuple):
    # Of each flowing well.
    shortfall: Array
    per_drawdown: Array
    per_pressure: Array
    # Of each node: the pressure its flow builds up, less the pressure it has.
    gap: Array
    gap_per_outlet: Array
    # Of each pair of a flowing well and a node that its flow passes.
    well: Rows
    passed: Rows
    gap_per_drawdown: Array


class Balance:
    """Solves when made. A dead well has a drawdown of 0; its lift gas still reaches the manifold."""

    def __init__(self, hydraulics: Hydraulics, wells: OpenWells, node_of_well: Rows, nodes: Nodes) -> None:
        self._hydraulics, self.wells, self.node_of_well, self.nodes = hydraulics, wells, node_of_well, nodes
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

        First all start together, then one a separator at a time. A well that dies even so flows only
        while its own flow is missing from the manifold. It would head, and counts as dead.
        """
        together = True
        while (rows := np.flatnonzero(hopeful & (self.drawdown == 0))).size:
            start = starting_drawdown(
                self._hydraulics,
                self.wells.take(rows),
                self.pressure_pa[self.node_of_well[rows]],
                hopeful=False,
            )
            strongest_first = np.argsort(-start, kind="stable")[: np.count_nonzero(start)]
            rows, start = rows[strongest_first], start[strongest_first]
            if not rows.size:
                return
            _, first, rivals = np.unique(
                self.nodes.root[self.node_of_well[rows]], return_index=True, return_counts=True
            )
            hopeful[rows[first[rivals == 1] if together else first]] = False
            chosen = slice(None) if together else first
            self.drawdown[rows[chosen]] = start[chosen]
            self._polish(self.nodes.whole_trees(np.isin(np.arange(len(self.nodes)), self.node_of_well[rows])))
            together = False

    def _settle(self, nodes: Mask, pipework: Pipework, tolerance: float, iterations: int) -> Mask:
        """Returns the nodes that are still moving. A settled tree is left alone."""
        moving = nodes.copy()
        last_own, last_rise = np.zeros_like(self.drawdown), np.zeros_like(self.pressure_pa)
        for iteration in range(iterations):
            rows = np.flatnonzero(moving[self.node_of_well] & (self.drawdown > 0))
            drawdown, node = self.drawdown[rows], self.node_of_well[rows]
            slopes = self._linearise(np.flatnonzero(moving), rows, pipework)
            own, per_pressure, lost = _well_steps(slopes, drawdown)
            damp = iteration >= _FREE_ITERATIONS
            own = _damped(own, last_own[rows]) if damp else own
            rise = self._pressure_steps(slopes, node, own, per_pressure)
            rise = _damped(rise, last_rise) if damp else rise
            last_own[rows], last_rise = own, rise

            step = np.clip(own + per_pressure * rise[node], -0.9 * drawdown, _room_to_rise(drawdown))
            self.drawdown[rows] = np.where(lost, 0.0, drawdown + step)
            self.pressure_pa += rise
            # Written so that NaN never passes for settled.
            restless = ~(np.maximum(np.abs(step), np.abs(own)) <= tolerance * drawdown)
            moving = ~(np.abs(rise) <= tolerance * self.pressure_pa)
            moving[node[restless]] = True
            moving = self.nodes.whole_trees(moving)
            if not moving.any():
                break
        return moving

    def _linearise(self, nodes: Rows, rows: Rows, pipework: Pipework) -> _Slopes:
        """By finite differences, all in one traverse."""
        drawdown, pressure = self.drawdown[rows], self.pressure_pa[self.node_of_well[rows]]
        nudged = drawdown * (1 - _NUDGE)
        gap, per_outlet = np.zeros((2, len(self.nodes)))
        if self.nodes.manifold is None:
            twice = self.wells.take(np.tile(rows, 2))
            shortfalls, _ = self._hydraulics.evaluate(
                twice, np.append(drawdown, nudged), np.tile(pressure, 2), pipework
            )
            shortfall, slower = shortfalls.reshape(2, -1)
            per_drawdown, no_pairs = (shortfall - slower) / (drawdown - nudged), rows[:0]
            return _Slopes(
                shortfall, per_drawdown, 0.0 * drawdown, gap, per_outlet, no_pairs, no_pairs, gap[:0]
            )

        # Each trunk as it is, then each tied-back one against less pressure, then each with less of a well.
        loads = loads_of(self.wells.stream(self.drawdown))
        well, passed = self.nodes.ways(self.node_of_well[rows])
        tied = nodes[self.nodes.onward[nodes] >= 0]
        trunks = self.nodes.trunks(self.pressure_pa, self.node_of_well, loads).take(
            np.concatenate([nodes, tied, passed])
        )
        first, second = len(nodes), len(nodes) + len(tied)
        relief = _NUDGE * trunks.outlet_pa[first:second]
        trunks.outlet_pa[first:second] -= relief
        trunks.loads[:, second:] += (loads_of(self.wells.take(rows).stream(nudged)) - loads[:, rows])[:, well]
        shortfalls, built_up = self._hydraulics.evaluate(
            self.wells.take(np.tile(rows, 3)),
            np.concatenate([drawdown, nudged, drawdown]),
            np.concatenate([pressure, pressure, pressure * (1 - _NUDGE)]),
            pipework,
            trunks,
        )
        shortfall, slower, relieved = shortfalls.reshape(3, -1)
        inlet = self.pressure_pa.copy()
        inlet[nodes] = built_up[:first]
        per_outlet[tied] = (inlet[tied] - built_up[first:second]) / relief
        return _Slopes(
            shortfall=shortfall,
            per_drawdown=(shortfall - slower) / (drawdown - nudged),
            per_pressure=(shortfall - relieved) / (_NUDGE * pressure),
            gap=inlet - self.pressure_pa,
            gap_per_outlet=per_outlet,
            well=well,
            passed=passed,
            gap_per_drawdown=(inlet[passed] - built_up[second:]) / (drawdown - nudged)[well],
        )

    def _pressure_steps(self, slopes: _Slopes, node: Rows, own: Array, per_pressure: Array) -> Array:
        count, tied, well, passed = len(self.nodes), self.nodes.tied_back, slopes.well, slopes.passed
        gap = slopes.gap + np.bincount(passed, slopes.gap_per_drawdown * own[well], count)
        feedback, is_upstream = slopes.gap_per_drawdown * per_pressure[well], node[well] != passed
        stiffness = np.maximum(1.0 - np.bincount(passed, feedback, count), _LEAST_STIFFNESS)
        rise = solve_sparse(
            diagonal=stiffness + np.bincount(passed, feedback * is_upstream, count),
            rows=np.append(passed[is_upstream], tied),
            columns=np.append(node[well[is_upstream]], self.nodes.onward[tied]),
            others=-np.append(feedback[is_upstream], slopes.gap_per_outlet[tied]),
            right_side=gap,
        )
        return np.clip(rise, -0.5 * self.pressure_pa, self.pressure_pa)


def _well_steps(slopes: _Slopes, drawdown: Array) -> tuple[Array, Array, Mask]:
    """Each well's step at a fixed manifold pressure, its change with that pressure, and if it died."""
    unstable = slopes.per_drawdown <= 0
    # Coming down the stable side, a well that passes the bottom of its U while still short has no zero.
    lost = (slopes.shortfall > 0) & (unstable | (drawdown < LEAST_DRAWDOWN))
    newton = -slopes.shortfall / slopes.per_drawdown
    clipped = np.clip(newton, -0.9 * drawdown, _room_to_rise(drawdown))
    own = np.where(lost, -drawdown, np.where(unstable, _room_to_rise(drawdown) / 2, clipped))
    # A step that is cut short answers pressure less too, or a dying well's own relief would stall it.
    stiffness = slopes.per_drawdown * np.where(newton < clipped, newton / clipped, 1.0)
    return own, np.where(lost | unstable, 0.0, -slopes.per_pressure / stiffness), lost


def _room_to_rise(drawdown: Array) -> Array:
    return np.minimum(2.0 * drawdown, 1.0 - drawdown)


def _damped(step: Array, last: Array) -> Array:
    swings = (step * last < 0) & (np.abs(step) > 0.5 * np.abs(last))
    return np.where(swings, 0.5 * step, step)
