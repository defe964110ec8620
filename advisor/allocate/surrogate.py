"""The trust region's model: each well's known curve, plus what the simulations show beyond it.

    streams_i(q) = known_i(q_i) + size_i GP_i(log q_i, states(q))

Linearised in the states, it is separable: each well then pays for the back-pressure that it puts on the
others. That is the per-well modelling of Gunnerud, Conn and Foss, Computers & Chemical Engineering 53 (2013).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.allocate.back_pressure import CouplingModel, Grouping, LoadStates
from advisor.allocate.gaussian_process import GaussianProcess, Observations
from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.problem import LIFT_GAS, OIL, LogScale
from advisor.allocate.separable import SeparableModel
from advisor.allocate.simulations import Simulation
from advisor.allocate.straight_segments import with_straight_segments
from advisor.field.value import Array

# A relative change beyond this is no rounding error.
_UNCHANGED = 1e-10
# Less noise than this, as a share of the flows, is the model's own error.
_LEAST_NOISE = 1e-5
# A simulator that repeats itself exactly errs by no more than this share. The rest is coupling.
REPEATABLE_ERROR = 1e-3
# Pressures that vary by less are taken to be on another scale, such as a drop on top of a constant.
_LEAST_PRESSURE_RANGE = 0.03
_MISSES_IN_DOUBT = 5.0
# A fit with none before it is repeated, since the loads come from the fit before.
_FIRST_FITS = 3
# In log rate: how far above a rate at which it was dead such a well is next tried.
_PAST_DEAD = 0.2


class Surrogate:
    """This class is the known curves alone."""

    is_coupled = False

    def __init__(self, known: KnownCurves, scale: LogScale) -> None:
        self.known, self.scale = known, scale
        self.kick_offs = known.kick_offs
        # (wells,): the standard deviation of one simulation, as a share of each well's streams.
        self.noise = np.zeros(len(known.kick_offs))

    def streams(self, rates: Array) -> Array:
        return self.known.streams(rates)

    def smoothed(self, simulation: Simulation) -> Array:
        """Its streams, without their noise."""
        return self.streams(simulation.rates) if self.noise.any() else simulation.streams

    def separable(self, weights: Array, about: Array) -> SeparableModel:
        return self._separable(lambda rates: _weighted(weights, self.known.streams(rates)))

    def _separable(self, terms: Callable[[Array], Array]) -> SeparableModel:
        return SeparableModel(terms, self.scale, self.known.corners, self.kick_offs[None])


class FittedSurrogate(Surrogate):
    process: GaussianProcess
    # Each set of rates is asked for twice: for the flows, and for the loads.
    _last_known = np.zeros(0), np.zeros(0)

    def __init__(
        self,
        known: KnownCurves,
        scale: LogScale,
        simulations: Sequence[Simulation],
        reference: int,
        manifolds: Sequence[str | None],
        earlier: "FittedSurrogate | None" = None,
    ) -> None:
        """`reference` is the index of the simulation from which the states are measured."""
        super().__init__(known, scale)
        streams = np.array([simulation.streams for simulation in simulations])
        self.rates, self.flowed = streams[:, :, LIFT_GAS], streams[:, :, :LIFT_GAS].any(axis=2)
        self.dead_up_to, self.kick_offs = self._bracket_kick_offs(streams[:, :, OIL])
        self.sizes = np.abs(streams[:, :, :LIFT_GAS]).max(axis=0)
        used = self.rates >= self.kick_offs
        log_pressures, grouping = _shown_pressures(simulations, reference, manifolds)
        # A simulation is repeated only when much is unexplained.
        repeats_itself = len(np.unique(streams, axis=0)) < len(streams)
        self.is_coupled = (
            repeats_itself or bool(log_pressures.size) or _held_wells_changed(self.rates, streams)
        )
        if not self.is_coupled:
            self.known = with_straight_segments(known, streams, used)
        residuals = (streams - self.known.streams(self.rates))[:, :, :LIFT_GAS] / np.where(
            self.sizes > 0, self.sizes, 1
        )
        positions = scale.position(self.rates)
        # A curve that is further off than it claimed may be wrong in its shape too.
        misses = np.abs(residuals[:, :, OIL] * used).max(axis=0)
        unknown = np.clip(_MISSES_IN_DOUBT * misses, known.errors, 1.0)
        seen = Observations(
            positions.T,
            used.T,
            (residuals * used[..., None]).swapaxes(0, 1),
            positions[:, :0],
            unknown,
            REPEATABLE_ERROR if repeats_itself else np.inf,
        )
        self.back_pressure: CouplingModel | None = None
        if self.is_coupled and earlier and earlier.back_pressure:
            self.process, self._load_sizes, fits = earlier.process, earlier.sizes, 1
            if earlier.back_pressure.shown == log_pressures.shape[1]:
                grouping = earlier.back_pressure.loads.grouping
        else:
            self.process = self._load_process = GaussianProcess(seen, np.zeros((len(self.sizes), 0)))
            self._load_sizes, fits = self.sizes, _FIRST_FITS * self.is_coupled
        for _ in range(fits):
            self._load_process = self.process
            loads = self.own_streams(self.rates)
            self.back_pressure = CouplingModel(
                seen, LoadStates(grouping, loads[reference], loads), log_pressures, self.process.roughness
            )
            self.process, grouping = self.back_pressure.wells, self.back_pressure.loads.grouping
        if np.median(self.process.noise) > _LEAST_NOISE:
            self.noise = self.process.noise

    @property
    def is_smooth(self) -> bool:
        """Whether each rate can be pinned down to any tolerance in a few more simulations."""
        return not (self.is_coupled or self.process.has_corners or self.noise.any())

    @property
    def has_hidden_groups(self) -> bool:
        return self.back_pressure is not None and not self.back_pressure.shown

    def _bracket_kick_offs(self, oil: Array) -> tuple[Array, Array]:
        """The highest rate at which each well is known to be dead, and the lowest at which it should flow.

        A smooth model cannot follow the drop to nothing, so it is kept apart.
        """
        rates, flowed, known = self.rates, self.flowed, self.known.kick_offs
        strongest = np.where(flowed.any(axis=0), rates[oil.argmax(axis=0), np.arange(len(known))], np.inf)
        dead_up_to = np.where(~flowed & (rates < strongest) & (rates >= known), rates, -np.inf).max(axis=0)
        lowest = np.where(flowed & (rates > dead_up_to), rates, np.inf).min(axis=0)
        # A well that has not flowed yet may, with more gas, wherever its known curve says so.
        untried = self.scale.moved(np.maximum(dead_up_to, 0.0), _PAST_DEAD)
        lowest = np.where(~flowed.any(axis=0) & (self.known.errors < 1), untried, lowest)
        return dead_up_to, np.where(np.isfinite(dead_up_to), lowest, np.minimum(known, lowest))

    def own_streams(self, rates: Array) -> Array:
        """(points, wells, streams) at the reference states: the loads that the wells put on each other."""
        return self._curves(self._load_process, self._load_sizes, rates, np.zeros(0))

    def streams(self, rates: Array) -> Array:
        return np.asarray(self.curves(rates[None], self._states(rates)[0])[0])

    def each_alone(self, rates: Array) -> Array:
        """(points, wells, streams) as each well moves alone, and feels its own back-pressure."""
        streams = self.own_streams(rates)
        if self.back_pressure is not None:
            loads = self.back_pressure.loads.reference
            states, slopes = self.back_pressure.states(loads)
            changes = np.einsum("dwk,pwk->pwd", slopes, streams - loads)
            for point, positions in enumerate(self.scale.position(rates)):
                effects = np.einsum(
                    "wkd,wd->wk", self.process.state_slopes(positions, states), changes[point]
                )
                streams[point, :, :LIFT_GAS] += effects * self.sizes * (streams[point, :, OIL, None] > 0)
        return np.maximum(streams, 0.0)

    def curves(self, rates: Array, states: Array, as_if_flowing: bool = False) -> Array:
        return self._curves(self.process, self.sizes, rates, states, as_if_flowing)

    def _curves(
        self, process: GaussianProcess, sizes: Array, rates: Array, states: Array, as_if_flowing: bool = False
    ) -> Array:
        if self._last_known[0] is not rates:
            self._last_known = rates, self.known.streams(rates)
        streams = self._last_known[1].copy()
        streams[..., :LIFT_GAS] += process.mean(self.scale.position(rates).T, states).swapaxes(0, 1) * sizes
        flowing = as_if_flowing | (rates >= self.kick_offs)
        streams[..., :LIFT_GAS] = np.maximum(streams[..., :LIFT_GAS], 0.0) * flowing[..., None]
        return streams

    def _states(self, rates: Array) -> tuple[Array, Array]:
        if self.back_pressure is None:
            return np.zeros(0), np.zeros((0, len(rates), 4))
        return self.back_pressure.states(self.own_streams(rates[None])[0])

    def separable(self, weights: Array, about: Array) -> SeparableModel:
        return self._separable(Linearisation(self, weights, about).terms)


@dataclass(frozen=True)
class Linearisation:
    surrogate: FittedSurrogate
    weights: Array
    about: Array

    @cached_property
    def _states(self) -> tuple[Array, Array]:
        return self.surrogate._states(self.about)

    @property
    def state_slopes(self) -> Array:
        """(states, wells, streams)"""
        return self._states[1]

    @cached_property
    def state_prices(self) -> Array:
        """(totals, states)"""
        surrogate = self.surrogate
        slopes = surrogate.process.state_slopes(surrogate.scale.position(self.about), self._states[0])
        sizes = surrogate.sizes * (self.about >= surrogate.kick_offs)[:, None]
        return np.asarray(np.einsum("twk,wkd->td", self.weights[..., :LIFT_GAS] * sizes, slopes))

    @cached_property
    def _load_prices(self) -> Array:
        return np.tensordot(self.state_prices, self.state_slopes, axes=1)

    @cached_property
    def _loads(self) -> Array:
        return self.surrogate.own_streams(self.about[None])

    @cached_property
    def _load_slopes(self) -> Array:
        """(wells, streams)"""
        step = 0.01 * self.surrogate.scale.size(self.about)
        return np.asarray(
            (self.surrogate.own_streams((self.about + step)[None]) - self._loads)[0] / step[:, None]
        )

    @cached_property
    def state_directions(self) -> Array:
        """(states, wells): what a unit of each well's lift gas does to the states."""
        return np.asarray(np.einsum("dwk,wk->dw", self.state_slopes, self._load_slopes))

    def slope_variances(self, worth: Array) -> Array:
        """(wells,): of what a unit of each well's gas costs the others, whose flows have this worth."""
        surrogate = self.surrogate
        if surrogate.back_pressure is None:
            return np.zeros(len(worth))
        errors = surrogate.process.state_slope_errors(
            surrogate.scale.position(self.about), self.state_directions
        )
        np.fill_diagonal(errors, 0.0)
        of_pressures = surrogate.back_pressure.pressure_errors(self.state_prices[0], self._load_slopes)
        return np.asarray((worth * (self.about >= surrogate.kick_offs)) ** 2 @ errors + of_pressures)

    def terms(self, rates: Array, as_if_flowing: bool = False) -> Array:
        terms = _weighted(self.weights, self.surrogate.curves(rates, self._states[0], as_if_flowing))
        if self.surrogate.is_coupled:
            terms += _weighted(self._load_prices, self.surrogate.own_streams(rates) - self._loads)
        return terms


def _weighted(weights: Array, streams: Array) -> Array:
    return np.asarray(np.einsum("twk,pwk->tpw", weights, streams))


def _held_wells_changed(rates: Array, streams: Array) -> bool:
    """Whether any well's flows differ between two simulations at one rate: coupling, or noise."""
    order = np.argsort(rates, axis=0, kind="stable")
    ordered = np.take_along_axis(streams, order[..., None], axis=0)
    changes = np.abs(np.diff(ordered, axis=0))
    return bool((changes > _UNCHANGED * np.abs(ordered[1:]))[changes[..., LIFT_GAS] == 0].any())


def _shown_pressures(
    simulations: Sequence[Simulation], reference: int, manifolds: Sequence[str | None]
) -> tuple[Array, Grouping]:
    """The logarithms of the pressures that vary, and the wells' groups as the settings have them."""
    names = sorted(set.intersection(*(set(simulation.pressures) for simulation in simulations)))
    pressures = np.array([[simulation.pressures[name] for name in names] for simulation in simulations])
    varies = (np.ptp(pressures, axis=0) > _UNCHANGED * pressures[reference]) & (pressures.min(axis=0) > 0)
    pressures, names = pressures[:, varies], [name for name, kept in zip(names, varies, strict=True) if kept]
    groups: Sequence[str | None] = names or list(dict.fromkeys(manifolds))
    indices = np.array([groups.index(name) if name in groups else -1 for name in manifolds])
    logs = np.log(pressures / pressures[reference])
    return logs * max(_LEAST_PRESSURE_RANGE / np.ptp(logs, axis=0).max(initial=_UNCHANGED), 1.0), Grouping(
        indices, len(groups)
    )
