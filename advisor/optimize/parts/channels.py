"""The ways in which one part may reach another.

A part's load is its variable followed by its outputs. A channel turns the loads of all the parts into a
few states, measured from the centre and scaled to about 1 over the samples.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from advisor.optimize.parts.problem import Array, Indices


@dataclass(frozen=True)
class LoadChannels:
    """The total load of each group, then of all the parts, then every load on its own."""

    members: Array
    """(totals, parts)"""
    center: Array
    """(parts, loads)"""
    total_metric: Array
    """(totals, loads)"""
    single_metric: Array
    """(loads,)"""
    samples: Array
    """(samples, parts, loads), less the centre."""

    @classmethod
    def of(cls, groups: Indices, count: int, loads: Array, center: Array) -> Self:
        """`groups` numbers each part's group from 0 to count - 1, or is -1."""
        members = np.vstack([groups == np.arange(count)[:, None], np.ones(groups.size)])
        samples = loads - center
        totals = np.abs(members @ samples).max(axis=0)
        # A total that a row holds still varies by rounding error only, which must not be magnified.
        spread = np.sqrt(members @ samples**2).max(axis=0)
        total_metric = _inverse_square(np.maximum(totals, spread)) / loads.shape[2]
        return cls(members, center, total_metric, _inverse_square(spread[-1]) / loads.shape[2], samples)

    def __len__(self) -> int:
        return len(self.members) + 1

    def products(self, changes: Array, others: Array | None = None) -> Array:
        """(channels, changes, others) for changes of load (changes, parts, loads); others are the samples."""
        others = self.samples if others is None else others
        scaled = (self.members @ changes) * self.total_metric
        totals = scaled.transpose(1, 0, 2) @ (self.members @ others).transpose(1, 2, 0)
        singles = (changes * self.single_metric).reshape(len(changes), -1) @ others.reshape(len(others), -1).T
        return np.concatenate([totals, singles[None]])

    def load_prices(self, by_product: Array) -> Array:
        """The chain rule: slopes in the products (sums, channels, samples) to slopes (sums, parts, loads)."""
        totals = np.einsum("fcs,scl->fcl", by_product[:, :-1], self.members @ self.samples)
        singles = np.tensordot(by_product[:, -1], self.samples, axes=1) * self.single_metric
        prices: Array = self.members.T @ (totals * self.total_metric) + singles
        return prices


@dataclass(frozen=True)
class ShownChannels:
    """One channel for each shared state that the evaluations show."""

    center: Array
    metric: Array
    samples: Array
    """(samples, states), less the centre."""

    @classmethod
    def of(cls, shared: Array, center: Array) -> Self:
        spread = np.abs(shared - center).max(axis=0)
        return cls(center, _inverse_square(spread * (spread > 1e-12 * np.abs(center))), shared - center)

    def __len__(self) -> int:
        return self.center.size

    def products(self, changes: Array, others: Array | None = None) -> Array:
        others = self.samples if others is None else others
        products: Array = (changes * self.metric).T[:, :, None] * others.T[:, None, :]
        return products

    def state_prices(self, by_product: Array) -> Array:
        prices: Array = np.einsum("fcs,sc->fc", by_product, self.samples) * self.metric
        return prices


def _inverse_square(spread: Array) -> Array:
    return 1 / np.where(spread > 0, spread, np.inf) ** 2
