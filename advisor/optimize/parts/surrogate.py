"""The composed model: loads give the shared states, and the states give each part's outputs."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.optimize.arrays import Mask
from advisor.optimize.parts import kernels
from advisor.optimize.parts.channels import LoadChannels, ShownChannels
from advisor.optimize.parts.curves import Curves
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import CHANNELS, Regression
from advisor.optimize.parts.sums import Sums


def with_variable(x: Array, outputs: Array) -> Array:
    return np.concatenate([x[..., None], outputs], axis=-1)


@dataclass(frozen=True)
class Coupling:
    loads: Curves
    """The curves from which the channels take the parts' loads."""
    groups: Indices
    by_load: LoadChannels
    shown: ShownChannels
    states: Regression | None
    """The shown states against the loads, as changes from the centre."""

    def load_changes(self, x: Array) -> Array:
        return with_variable(x[None], self.loads.at(x[None])) - self.by_load.center

    def state_changes(self, by_load: Array) -> Array:
        """(states,) for one point's load products (channels, samples)."""
        if self.states is None:
            return np.zeros(0)
        nowhere = np.zeros((len(self.shown), 1))
        coupled = self.states.carrier(nowhere)[:, 0] * self.states.channel_covariances(by_load)
        covariances = self.states.own_covariances(nowhere)[:, 0] + coupled
        changes: Array = (covariances * self.states.weights[:, :, 0]).sum(axis=1)
        return changes

    def state_slopes(self, by_load: Array) -> Array:
        """(states, channels, samples): the slope of each state in the load products of one point."""
        if self.states is None:
            return np.zeros((0, *by_load.shape))
        carried = self.states.carrier(np.zeros((len(self.shown), 1))) * self.states.weights[:, None, :, 0]
        return self.states.variances[:, CHANNELS:, None] * carried * kernels.response_slope(by_load)

    def products(self, x: Array) -> Array:
        """(channels, samples) at x: the shown channels, then those of the loads."""
        by_load = self.by_load.products(self.load_changes(x))[:, 0]
        return np.concatenate([self.shown.products(self.state_changes(by_load)[None])[:, 0], by_load])


@dataclass(frozen=True)
class Separated:
    """The model near one point as a sum over parts. Each part pays a price for the load it puts on others."""

    sums: Sums
    curves: Curves
    loads: Curves | None = None
    load_prices: Array | None = None
    """(sums, parts, loads)"""
    state_prices: Array | None = None
    """(sums, states)"""

    def terms(self, x: Array, active: Mask | None = None) -> Array:
        """(sums, points, parts) for x (points, parts). `active` overrides where the parts give output."""
        active = self.curves.active.holds(x) if active is None else active
        terms = self.sums.terms(x, self.curves.smooth(x) * active[..., None])
        if self.loads is not None and self.load_prices is not None:
            loads = with_variable(x, self.loads.smooth(x) * active[..., None])
            terms += np.einsum("fpl,gpl->fgp", self.load_prices, loads)
        return terms


@dataclass(frozen=True)
class Surrogate:
    curves: Curves
    coupling: Coupling | None = None

    @property
    def regression(self) -> Regression:
        return self.curves.regression

    def outputs(self, x: Array) -> Array:
        curves = self.curves if self.coupling is None else self._held_at(self.coupling.products(x))
        outputs: Array = curves.at(x[None])[0]
        return outputs

    def separate(self, x: Array, sums: Sums) -> Separated:
        coupling, regression = self.coupling, self.regression
        if coupling is None:
            return Separated(sums, self.curves)
        products = coupling.products(x)
        carrier = regression.carrier(self.curves.domain.position(x)[:, None])[:, 0]
        carrier = carrier * self.curves.active.holds(x)[:, None]
        weights = np.einsum("fpk,psk->fps", sums.output_weights, regression.weights) * carrier
        by_product = regression.variances[:, CHANNELS:].T @ weights * kernels.response_slope(products)
        shown = len(coupling.shown)
        state_prices = coupling.shown.state_prices(by_product[:, :shown])
        by_load = by_product[:, shown:]
        if shown:
            by_load = by_load + np.tensordot(state_prices, coupling.state_slopes(products[shown:]), axes=1)
        prices = coupling.by_load.load_prices(by_load)
        return Separated(sums, self._held_at(products), coupling.loads, prices, state_prices)

    def _held_at(self, products: Array) -> Curves:
        return replace(self.curves, coupling=self.regression.channel_covariances(products))
