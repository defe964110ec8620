"""Fits the surrogate to the history, starting from what the last fit learnt."""

from dataclasses import replace

import numpy as np

from advisor.optimize.parts import kernels
from advisor.optimize.parts.channels import LoadChannels, ShownChannels
from advisor.optimize.parts.curves import ActiveRange, Curves
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.grouping import find_groups
from advisor.optimize.parts.history import NOISY_VARIANCE, History
from advisor.optimize.parts.problem import Array, Indices
from advisor.optimize.parts.regression import (
    BEND,
    CHANNELS,
    CORNER,
    NOISE,
    REMOTE,
    TREND,
    Data,
    Prior,
    Regression,
)
from advisor.optimize.parts.surrogate import Coupling, Surrogate, with_variable

_SAMPLES_BEFORE_GROUPING = 9
_MOST_EFFECT_OF_OWN_STATE = 1e-3
_COLD_ROUNDS = 5
_EDGE_SENSITIVITY = 5.0


class Fitter:
    def __init__(self, domain: Domain, groups: Indices | None) -> None:
        self._domain = domain
        self._given = np.full(domain.lower.size, -1) if groups is None else np.asarray(groups, dtype=int)
        self._last: Surrogate | None = None

    def fit(self, history: History, center: Array) -> Surrogate:
        parts = center.size
        history = history.thinned(most_samples(parts, history.interacting), center)
        if not history.interacting:
            self._last = self._independent(history)
            return self._last
        cold = self._last is None or self._last.coupling is None
        if cold:
            self._last = self._sketch(history)
        # The loads come from the curves and the curves depend on the loads, so the two take turns.
        for _ in range(_COLD_ROUNDS if cold else 1):
            self._last = self._coupled(
                history, center, self._groupings(history, regroup=False)[0], draft=True
            )
            fits = [self._coupled(history, center, groups) for groups in self._groupings(history)]
            self._last = max(fits, key=lambda fit: fit.regression.log_evidence)
        assert self._last is not None
        return self._last

    def _independent(self, history: History) -> Surrogate:
        start = np.tile(_own_start(0.0), (history.x.shape[1], 1))
        if self._last is not None:
            start = self._last.regression.variances[:, :CHANNELS]
        least, most = _own_limits(len(start), history)
        most[:, REMOTE] = 0.0
        iterations = 0 if len(history) < 4 else 5 if self._last else 20
        return self._without_channels(history, Prior(start, least, most, np.zeros(0, dtype=bool)), iterations)

    def _sketch(self, history: History) -> Surrogate:
        """Rough curves to start from, which treat the coupling as noise."""
        fixed = np.tile(_own_start(1e-4), (history.x.shape[1], 1))
        return self._without_channels(history, Prior(fixed, fixed, fixed, np.zeros(0, dtype=bool)), 0)

    def _without_channels(self, history: History, prior: Prior, iterations: int) -> Surrogate:
        data = self._data(history, np.zeros((0, len(history), len(history))), np.zeros(len(history)))
        return Surrogate(
            Curves(self._domain, Regression(data, prior, iterations), ActiveRange.seen_in(history))
        )

    def _coupled(self, history: History, center: Array, groups: Indices, draft: bool = False) -> Surrogate:
        """A draft only brings the curves up to date with the latest sample."""
        assert self._last is not None
        x, shared = history.x, history.shared
        nearest = int(np.abs(x - center).sum(axis=1).argmin())
        load_curves = Curves(self._domain, self._last.regression, ActiveRange.seen_in(history))
        loads = with_variable(x, load_curves.smooth(x) * history.active[:, :, None])
        shown = ShownChannels.of(shared, shared[nearest])
        count = len(shown) or int(groups.max()) + 1
        by_load = LoadChannels.of(groups, count, loads, loads[nearest])
        products = by_load.products(by_load.samples)
        remoteness = np.diag(products[-1]) ** 2
        data = self._data(history, np.concatenate([shown.products(shown.samples), products]), remoteness)
        regression = Regression(
            data, self._parts_prior(history, groups, count, len(shown)), 1 if draft else 3
        )
        states = None
        if len(shown) and not draft:
            changes = shown.samples.T[:, :, None]
            nowhere = np.zeros(changes.shape[:2])
            data = Data(nowhere, changes, nowhere == 0, products, remoteness)
            states = Regression(data, _states_prior(len(shown), history), 12)
        active = ActiveRange.seen_in(
            history, _edge_drift(regression, groups, nearest) * (x - np.minimum(x.min(axis=0), 0))
        )
        coupling = Coupling(replace(load_curves, active=active), groups, by_load, shown, states)
        return Surrogate(Curves(self._domain, regression, active), coupling)

    def _data(self, history: History, products: Array, remoteness: Array) -> Data:
        positions = self._domain.position(history.x).T
        used = history.active & (history.interacting | ActiveRange.seen_in(history).holds(history.x))
        return Data(positions, history.outputs.transpose(1, 0, 2), used.T, products, remoteness)

    def _groupings(self, history: History, regroup: bool = True) -> list[Indices]:
        """Ways to put the parts in groups that are worth a fit: as given, or as the last fit suggests."""
        assert self._last is not None
        last, given, shown = self._last, self._given, history.shared.shape[1]
        if shown:
            given = np.where(given < shown, given, -1)
        if last.coupling is None or len(last.coupling.shown) != shown or (given >= 0).all():
            return [given]
        if shown:
            felt = last.regression.variances[:, CHANNELS : CHANNELS + shown]
            return [np.where(given >= 0, given, felt.argmax(axis=1))]
        before = last.coupling.groups
        if not regroup or len(history) < _SAMPLES_BEFORE_GROUPING:
            return [before]
        found = find_groups(last.regression, leftover_only=len(history) % 3 == 0)
        return [before] if (found == before).all() else [before, found]

    def _parts_prior(self, history: History, groups: Indices, count: int, shown: int) -> Prior:
        assert self._last is not None
        last, parts = self._last, groups.size
        member = groups[:, None] == np.arange(count)
        own = np.tile(_own_start(history.repeat_variance or 0.0), (parts, 1))
        known = (self._given >= 0) & (self._given < shown)
        by_state = np.where(known[:, None], np.where(member[:, :shown], 1e-2, 1e-12), 1e-3)
        by_group = np.tile([1e-3, 1e-5], (parts, 1))
        by_all = np.full((parts, 2), 1e-9 if shown else 1e-3)
        if last.coupling is not None and len(last.coupling.shown) == shown:
            own, by_state, by_load = np.split(last.regression.variances, [CHANNELS, CHANNELS + shown], axis=1)
            by_group, by_all = by_load[:, :-2].reshape(parts, -1, 2).sum(axis=1), by_load[:, -2:]
            if (groups != last.coupling.groups).any():
                by_group = np.maximum(by_group, by_load.max(axis=1, keepdims=True) * [0.3, 0.01])
        start = np.column_stack([own, by_state, np.tile(by_group, count), by_all])
        least, most = _own_limits(parts, history)
        # The state of a group of one mirrors its part, and would explain that part's corners by themselves.
        mirrors = member & (member.sum(axis=0) == 1)
        ceiling = np.where(mirrors, _MOST_EFFECT_OF_OWN_STATE, 1.0)
        by_group_most = np.repeat(member & ~mirrors & (shown == 0), 2, axis=1)
        most = np.column_stack([most, ceiling[:, :shown], by_group_most, np.ones((parts, 2))])
        least = np.pad(least, ((0, 0), (0, start.shape[1] - CHANNELS)))
        return Prior(start, least, most, np.arange(start.shape[1] - CHANNELS) >= shown)


def most_samples(parts: int, interacting: bool) -> int:
    """Enough to learn every cross effect, unless the time and memory of a fit would then grow too fast."""
    return int(min(parts + 48 if interacting else 56, max(32, np.sqrt(1.5e6 / parts))))


def _edge_drift(regression: Regression, groups: Indices, center: int) -> Array:
    """(samples, parts): the share by which a part's edge may lie lower now than it did at each sample.

    A part that was idle when its group was held back more than now may well be active now.
    """
    data = regression.data
    carried = regression.carrier(data.positions[:, center, None])[:, 0] * regression.main_weights
    by_channel = carried @ kernels.response(data.products)
    effects = np.einsum("pc,cps->sp", regression.variances[:, CHANNELS:], by_channel)
    typical = np.zeros(effects.shape)
    for group in np.unique(groups):
        if (witnesses := (groups == group) & data.used[:, center]).any():
            typical[:, groups == group] = np.median(effects[:, witnesses], axis=1, keepdims=True)
    return -np.expm1(_EDGE_SENSITIVITY * np.minimum(typical + 0.003, 0.0))


def _own_start(noise_variance: float) -> Array:
    start = np.zeros(CHANNELS)
    start[[TREND, BEND, CORNER, NOISE, REMOTE]] = 0.5, 1e-4, 1e-5, noise_variance, 1e-7
    return start


def _own_limits(parts: int, history: History) -> tuple[Array, Array]:
    least, most = np.zeros((parts, CHANNELS)), np.full((parts, CHANNELS), 100.0)
    least[:, TREND] = 0.05
    most[:, NOISE] = 1e-6
    if history.interacting:
        # Coupling that is not yet understood looks like noise; only a repeated point tells them apart.
        measured = history.repeat_variance or 0.0
        most[:, NOISE] = max(30 * measured, 1e-9)
        least[:, NOISE] = 0.05 * measured if measured > NOISY_VARIANCE else 0.0
    least[:, NOISE] = np.maximum(least[:, NOISE], history.rounding_variance)
    return least, np.maximum(most, 3 * least)


def _states_prior(states: int, history: History) -> Prior:
    """A state follows its own group's total load first, then other totals, and single loads last."""
    start = np.zeros((states, CHANNELS + 2 * states + 2))
    noisy = (history.repeat_variance or 0.0) > NOISY_VARIANCE
    start[:, [TREND, NOISE, REMOTE]] = 0.1, 1e-4 if noisy else 1e-10, 1e-3
    start[:, -2:] = 1e-3, 1e-4
    start[:, CHANNELS:-2:2] = np.where(np.eye(states) > 0, 1.0, 1e-4)
    start[:, CHANNELS + 1 : -2 : 2] = np.eye(states) * 1e-2
    most = np.full(start.shape, 1e3)
    most[:, [BEND, CORNER]] = 0.0
    least = np.zeros(start.shape)
    least[:, TREND] = 0.01
    return Prior(start, least, most, np.arange(2 * states + 2) >= 2 * states)
