"""The manifolds of one or many cases, as trees whose roots flow to separators."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from advisor.field.value import Array
from advisor.simulate.network.streams import Trunks
from advisor.simulate.pipeflow.traverse import Mask, Rows


class Nodes:
    """With no `manifold`, each node is held at its pressure. Otherwise that is its separator's."""

    def __init__(self, pressure_pa: Array, manifold: Rows | None = None, onward: Rows | None = None) -> None:
        self.pressure_pa, self.manifold = pressure_pa, manifold
        # The next node downstream, or -1.
        self.onward = np.full(len(pressure_pa), -1) if onward is None else onward
        self.tied_back = np.flatnonzero(self.onward >= 0)

    def __len__(self) -> int:
        return len(self.pressure_pa)

    @cached_property
    def root(self) -> Rows:
        root = np.arange(len(self))
        starts, passed = self.ways(root)
        is_last = self.onward[passed] < 0
        root[starts[is_last]] = passed[is_last]
        return root

    def ways(self, first: Rows) -> tuple[Rows, Rows]:
        """Pairs of a place in `first`, and a node on the way from there to the separator."""
        starts, passed = [np.arange(len(first))], [first]
        while (goes_on := self.onward[passed[-1]] >= 0).any():
            starts.append(starts[-1][goes_on])
            passed.append(self.onward[passed[-1][goes_on]])
        return np.concatenate(starts), np.concatenate(passed)

    def whole_trees(self, chosen: Mask) -> Mask:
        return np.bincount(self.root, chosen, len(self))[self.root] > 0

    def trunks(self, pressure_pa: Array, node_of_well: Rows, loads: Array) -> Trunks:
        """Each node's pipe, with the sum of the wells' `loads` upstream, when nodes have these pressures."""
        assert self.manifold is not None
        wells, passed = self.ways(node_of_well)
        totals = np.stack([np.bincount(passed, load[wells], len(self)) for load in loads], dtype=float)
        return Trunks(
            self.manifold, np.where(self.onward < 0, self.pressure_pa, pressure_pa[self.onward]), totals
        )


def solve_sparse(diagonal: Array, rows: Rows, columns: Rows, others: Array, right_side: Array) -> Array:
    """A linear system of that diagonal and those other entries, which add up where they repeat.

    The answer is NaN if there is none.
    """
    if not others.size:
        return right_side / diagonal
    each = np.arange(len(diagonal))
    # One tree's NaN must not spoil the others' factors. It comes back through the right side.
    entries = np.append(np.nan_to_num(diagonal, nan=1.0), np.nan_to_num(others))
    try:
        factors = splu(csc_array((entries, (np.append(each, rows), np.append(each, columns)))))
    except RuntimeError:
        return np.full(len(diagonal), np.nan)
    answer: Array = factors.solve(np.nan_to_num(right_side))
    return np.where(np.isnan(right_side + diagonal), np.nan, answer)
