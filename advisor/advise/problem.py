"""One cycle's facts as arrays: the prices, the limits, and the rules that advice keeps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.allocate.problem import LIFT_GAS, AllocationProblem, Bounds
from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Limit, Stream
from advisor.field.units import format_amount, format_names
from advisor.field.value import Array, Mask
from advisor.settings.root import Settings
from advisor.simulate.compression import lift_gas_costs

# How much of each of oil, gas, water and lift gas a stream holds.
_STREAM_SHARES = {
    Stream.LIFT_GAS: (0, 0, 0, 1),
    Stream.WATER: (0, 0, 1, 0),
    Stream.LIQUID: (1, 0, 1, 0),
    Stream.TOTAL_GAS: (0, 1, 0, 1),
}
_DEFAULT_TOLERANCE_MSCF_D = 0.5
_DEFAULT_MIN_MOVE_MSCF_D = 10.0
_DEFAULT_RESOLUTION = {"field": 1.0, "metric": 10.0}
_DEFAULT_MIN_GAIN_SHARE = 0.0005
_DEFAULT_MIN_CHANCE = 0.8
# As shares of a setpoint: what a 32-bit tag adds to it, and the most that a register's rounding does.
_READING_ERROR, _REGISTER_ERROR = 1e-6, 1e-3


@dataclass(frozen=True)
class AdviceProblem:
    settings: Settings
    inputs: AdviceInputs

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(well.name for well in self.settings.wells)

    @cached_property
    def current(self) -> Array:
        return np.array([well.lift_gas for well in self.inputs.snapshot.wells], dtype=float)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self.inputs.snapshot.limits

    @cached_property
    def figures(self) -> Array:
        return np.array([limit.limit for limit in self.limits])

    @cached_property
    def scatters(self) -> Array:
        return np.array([limit.scatter for limit in self.limits])

    @cached_property
    def is_fixed(self) -> Mask:
        """The limits that are as the settings give them, so that one that cannot be met is a mistake."""
        given = {limit.name: limit.source for limit in self.settings.configured_limits()}
        return np.array([given.get(limit.name) == limit.limit for limit in self.limits])

    @cached_property
    def members(self) -> Array:
        """1 where a limit (row) covers a well (column)."""
        covered = (set(self.names if limit.wells is None else limit.wells) for limit in self.limits)
        return np.array([[name in wells for name in self.names] for wells in covered], dtype=float)

    @cached_property
    def whole(self) -> AllocationProblem:
        """With every well free between min_rate and max_rate. Its ceilings are the limits less any margin."""
        settings, prices = self.settings, self.settings.prices
        value = np.tile([prices.oil, prices.gas, -prices.water, 0.0], (len(self.names), 1))
        value[:, LIFT_GAS] = -lift_gas_costs(settings)
        shares = np.array([_STREAM_SHARES[limit.stream] for limit in self.limits], dtype=float)
        tagged = {limit.name for limit in settings.configured_limits() if limit.is_gas_supply_tag}
        margins = np.array([limit.name in tagged for limit in self.limits]) * settings.advice.gas_margin_pct
        return AllocationProblem(
            weights=np.concatenate([[value], self.members[:, :, None] * shares[:, None, :]]),
            ceilings=self.figures * (1 - margins / 100),
            bounds=Bounds(*np.array([(well.min_rate, well.max_rate) for well in settings.wells]).T),
            can_stop=np.array([well.can_stop_lift for well in settings.wells]),
            switch_costs=np.array(
                [_given(w.switch_cost, settings.advice.switch_cost) for w in settings.wells]
            ),
            present=self.current,
            tolerance=self.tolerance,
        )

    def value(self, streams: Array) -> float:
        return float(self.whole.totals(streams)[0])

    def well_values(self, streams: Array) -> Array:
        return np.asarray((self.whole.weights[0] * streams).sum(axis=-1))

    def used(self, streams: Array) -> Array:
        return self.whole.totals(streams)[1:]

    @cached_property
    def setpoint_errors(self) -> Array:
        """How far each setpoint may lie from the figure that was meant."""
        steps = np.array([well.setpoint_step or 0.0 for well in self.inputs.snapshot.wells])
        return np.asarray(np.maximum(steps / 2, _REGISTER_ERROR * self.current))

    def broken(self, used: Array) -> Mask:
        """The limits that a plant with this use is outside, by more than its readings may err."""
        errors = np.where(self.whole.on_lift_gas, self.members @ self.setpoint_errors, _READING_ERROR * used)
        return used > self.figures + np.maximum(self.scatters, errors)

    @cached_property
    def tripped(self) -> Mask:
        """The limits on lift gas that the plant is outside now."""
        return self.whole.on_lift_gas & self.broken(self.members @ self.current)

    def spare_gas(self, rates: Array) -> Array:
        """What each well could take beyond these rates, while the others keep theirs."""
        spare = np.maximum(self.whole.ceilings - self.members @ rates, 0.0)
        return np.asarray(
            np.where(self.members > 0, spare[:, None], np.inf)[self.whole.on_lift_gas].min(axis=0)
        )

    def covered_by(self, limits: Mask) -> Mask:
        return np.asarray(self.members[limits].any(axis=0))

    def gas(self, rate: float) -> str:
        return f"{format_amount(rate)} {self.settings.field.units.gas}"

    def money(self, amount: float) -> str:
        return f"{format_amount(amount)} {self.settings.field.currency}"

    def of_limit(self, index: int, amount: float) -> str:
        return f"{format_amount(amount)} {self.settings.field.units.unit(self.limits[index].stream.quantity)}"

    def excesses(self, limits: Mask, used: Array) -> list[str]:
        return [
            f"{self.limits[index].name} is over its limit of {self.of_limit(index, self.figures[index])}"
            f" by {self.of_limit(index, used[index] - self.figures[index])}"
            for index in map(int, np.flatnonzero(limits))
        ]

    def listed(self, wells: Mask) -> str:
        return format_names([name for name, chosen in zip(self.names, wells, strict=True) if chosen])

    @cached_property
    def tolerance(self) -> float:
        default = self.settings.field.units.from_mscf_d(_DEFAULT_TOLERANCE_MSCF_D)
        return _given(self.settings.optimizer.tolerance, default)

    @cached_property
    def min_move(self) -> float:
        default = self.settings.field.units.from_mscf_d(_DEFAULT_MIN_MOVE_MSCF_D)
        return _given(self.settings.advice.min_move, default)

    @cached_property
    def resolutions(self) -> Array:
        """Each well's; 0 is none. A node with a step of its own takes only multiples of that."""
        wanted = _given(self.settings.advice.resolution, _DEFAULT_RESOLUTION[self.settings.field.units])
        steps = (well.setpoint_step for well in self.inputs.snapshot.wells)
        return np.array(
            [step * max(round(wanted / step), 1) if step else wanted for step in steps], dtype=float
        )

    def on_grid(self, rates: Array, sign: int) -> Array:
        """The first multiple of each well's resolution from these rates, upwards (+1) or downwards (-1)."""
        size = np.where(self.resolutions > 0, self.resolutions, 1.0)
        multiples = np.round(sign * np.ceil(sign * rates / size - 1e-9) * size, 10) + 0.0
        return np.where(self.resolutions > 0, multiples, rates)

    def min_gain(self, present_value: float) -> float:
        return _given(self.settings.advice.min_gain, _DEFAULT_MIN_GAIN_SHARE * abs(present_value))

    @property
    def min_chance_of_gain(self) -> float:
        advice = self.settings.advice
        return _given(advice.min_chance_of_gain, 0.0 if advice.min_gain == 0 else _DEFAULT_MIN_CHANCE)


def _given(setting: float | None, default: float) -> float:
    return default if setting is None else setting
