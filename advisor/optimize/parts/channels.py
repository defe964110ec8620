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
    """Two channels for each group, and last for all the parts: their total load, and their single loads."""

    members: Array
    """(groups, parts)"""
    center: Array
    """(parts, loads)"""
    total_metric: Array
    """(groups, loads)"""
    single_metric: Array
    """(groups, loads)"""
    samples: Array
    """(samples, parts, loads), less the centre."""

    @classmethod
    def of(cls, groups: Indices, count: int, loads: Array, center: Array) -> Self:
        """`groups` numbers each part's group from 0 to count - 1, or is -1."""
        members = np.vstack([groups == np.arange(count)[:, None], np.ones(groups.size)])
        samples = loads - center
        spread = np.sqrt(members @ samples**2).max(axis=0)
        spread *= spread > 1e-9 * (members @ np.abs(center))
        # A total that a row holds still varies by rounding error only, which must not be magnified.
        total_spread = np.maximum(np.abs(members @ samples).max(axis=0), spread) * (spread > 0)
        metrics = (_inverse_square(each) / loads.shape[2] for each in (total_spread, spread))
        return cls(members, center, next(metrics), next(metrics), samples)

    def products(self, changes: Array, others: Array | None = None) -> Array:
        """(channels, changes, others) for changes (changes, parts, loads); others default to the samples."""
        others = self.samples if others is None else others
        products = np.empty((len(self.members), 2, len(changes), len(others)))
        scaled = (self.members @ changes) * self.total_metric
        products[:, 0] = scaled.transpose(1, 0, 2) @ (self.members @ others).transpose(1, 2, 0)
        for group, inside in enumerate(self.members > 0):
            scaled = (changes[:, inside] * self.single_metric[group]).reshape(len(changes), -1)
            products[group, 1] = scaled @ others[:, inside].reshape(len(others), -1).T
        return products.reshape(-1, len(changes), len(others))

    def load_prices(self, by_product: Array) -> Array:
        """The chain rule: slopes in the products (sums, channels, samples) to slopes (sums, parts, loads)."""
        totals = np.einsum("fgs,sgl->fgl", by_product[:, ::2], self.members @ self.samples)
        prices: Array = self.members.T @ (totals * self.total_metric)
        for group, inside in enumerate(self.members > 0):
            singles = np.tensordot(by_product[:, 2 * group + 1], self.samples[:, inside], axes=1)
            prices[:, inside] += singles * self.single_metric[group]
        return prices

    def pull(self, changes: Array, variances: Array) -> Array:
        """(changes, parts, loads): the covariance of their effect on each part with that of its own load."""
        totals, singles = variances[:, ::2] * self.members.T, variances[:, 1::2] * self.members.T
        pull: Array = totals @ ((self.members @ changes) * self.total_metric)
        return pull + (singles @ self.single_metric) * changes

    def own_metric(self, variances: Array) -> Array:
        """(parts, loads): the variance of the effect of a unit of each part's own load on it."""
        totals, singles = variances[:, ::2] * self.members.T, variances[:, 1::2] * self.members.T
        metric: Array = totals @ self.total_metric + singles @ self.single_metric
        return metric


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
    inverse: Array = 1 / np.where(spread > 0, spread, np.inf) ** 2
    return inverse
