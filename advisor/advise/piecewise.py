"""The best allocation on piecewise-linear curves, as a MILP: which wells get lift, and roughly how much.

Each curve is cut into concave pieces, with lift off as a piece of its own. A binary picks one piece a well,
and weights mix that piece's points. A concave curve is one piece, and needs no binary.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from advisor.advise.freedom import Freedom
from advisor.advise.sampled import CLIFF_WIDTH, SampledCurve
from advisor.advise.situation import Situation
from advisor.field.value import Array

# Nodes, not seconds, so that the same inputs give the same answer on a busy machine.
_NODE_LIMIT = 2000
_TIME_LIMIT_S = 60.0
# A bend this slight, as a share of the well's value, is not worth a binary.
_SLIGHT_BEND = 1e-6


@dataclass(frozen=True)
class PiecewiseOptimum:
    rates: Array
    outputs: Array
    # The lowest rate of each well's chosen piece. A hair below it, the well may give nothing.
    floors: Array
    # Net of the cost of starting and stopping wells.
    net_value: float


class PiecewiseField:
    def __init__(self, situation: Situation, freedom: Freedom, curves: Sequence[SampledCurve]) -> None:
        self._situation, self._freedom = situation, freedom
        pieces = [
            (well, SampledCurve(curve.rates[span], curve.outputs[span]))
            for well, curve in enumerate(curves)
            for span in self._cut(curve, can_stop=bool(freedom.can_stop[well]))
        ]
        self._well_of_piece = np.array([well for well, _ in pieces])
        self._piece = np.repeat(np.arange(len(pieces)), [len(piece.rates) for _, piece in pieces])
        self._well = self._well_of_piece[self._piece]
        self._piece_floors = np.array([piece.rates[0] for _, piece in pieces])
        self._rates = np.concatenate([piece.rates for _, piece in pieces])
        self._outputs = np.concatenate([piece.outputs for _, piece in pieces])
        switches = freedom.can_stop[self._well] & ((self._rates <= 0) != freedom.stopped_now[self._well])
        costs = situation.switch_costs[self._well] * switches
        self._values = situation.well_values(self._rates, self._outputs) - costs
        self._loads = situation.members[:, self._well] * situation.loads(self._rates, self._outputs)

    @property
    def is_concave(self) -> bool:
        return len(self._well_of_piece) == len(self._situation.names)

    def _cut(self, curve: SampledCurve, can_stop: bool) -> list[slice]:
        values = self._situation.well_values(curve.rates, curve.outputs)
        first = int(can_stop and curve.rates[0] <= 0)
        off = [slice(0, 1)] * first
        if first == len(values):
            return off
        # Past its peak a well earns less for more gas, which only a limit on its flows could want.
        peak = first + int(np.argmax(values[first:]))
        end = peak + 1 if self._situation.on_lift_gas.all() else len(values)
        rates, values = curve.rates[first:end], values[first:end]
        gaps = np.diff(rates)
        sag = np.diff(np.diff(values) / gaps) * np.maximum(gaps[:-1], gaps[1:]) / 2
        bends = [first + 1 + int(at) for at in np.flatnonzero(sag > _SLIGHT_BEND * np.abs(values).max())]
        bends = [bend for bend in bends if bend < peak]
        # No rate lies part of the way up a cliff, so the piece after one begins at its top.
        feet = set(first + np.flatnonzero(gaps <= 2 * CLIFF_WIDTH * rates[1:]))
        spans = zip([first, *bends], [*bends, end - 1], strict=True)
        return off + [slice(a + (a in feet and a < b), b + 1) for a, b in spans]

    def solve(self, ceilings: Array, gap: float = 1e-7) -> PiecewiseOptimum | None:
        """None when no allocation fits under the ceilings."""
        points, pieces, wells = len(self._rates), len(self._well_of_piece), len(self._situation.names)
        in_piece = sparse.csr_array((np.ones(points), (self._piece, np.arange(points))))
        of_well = sparse.csr_array((np.ones(pieces), (self._well_of_piece, np.arange(pieces))))
        # Scaled, so that HiGHS's absolute tolerances mean the same in any units.
        size = np.maximum(np.abs(self._loads).max(axis=1), 1e-9)
        mixes = sparse.block_array([[in_piece, -sparse.eye_array(pieces)], [None, of_well]])
        exact = np.concatenate([np.zeros(pieces), np.ones(wells)])
        loads, room = (
            sparse.csr_array(np.pad(self._loads / size[:, None], ((0, 0), (0, pieces)))),
            ceilings / size,
        )
        costs = np.append(-1e3 * self._values / max(np.abs(self._values).max(), 1e-9), np.zeros(pieces))
        if self.is_concave and np.isfinite(room).all():
            # On a large field, the simplex method's time grows much faster than the number of wells.
            result = linprog(costs, loads, room, mixes, exact, bounds=(0, 1), method="highs-ipm")
        else:
            has_choice = np.bincount(self._well_of_piece)[self._well_of_piece] > 1
            result = milp(
                costs,
                constraints=[LinearConstraint(mixes, exact, exact), LinearConstraint(loads, ub=room)],
                integrality=np.append(np.zeros(points), has_choice),
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": gap, "node_limit": _NODE_LIMIT, "time_limit": _TIME_LIMIT_S},
            )
        if result.x is None:
            return None
        chosen = result.x[points:] > 0.5
        weights = np.maximum(result.x[:points], 0.0) * chosen[self._piece]
        weights /= np.bincount(self._well, weights)[self._well]
        mix = sparse.csr_array((weights, (self._well, np.arange(points))))
        floors = self._piece_floors[chosen]
        ranges = self._freedom.with_lift_off(self._freedom.is_off(floors))
        rates = ranges.clip(np.maximum(mix @ self._rates, floors))
        return PiecewiseOptimum(
            rates, mix @ self._outputs, ranges.clip(floors), float(weights @ self._values)
        )
