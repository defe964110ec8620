"""One cycle's facts as arrays, and the sums that every step of advising needs.

Throughout this package `rates` is each well's lift gas, and `outputs` is a row of oil, gas and water a well.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Limit, Stream
from advisor.field.units import format_amount
from advisor.field.value import Array
from advisor.settings.root import Settings

Mask = NDArray[np.bool_]
OIL = 0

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
# Setpoints read from 32-bit tags may sum to a hair over a limit that they meet.
_READING_SLACK = 1e-6
_ARITHMETIC_SLACK = 1e-11


@dataclass(frozen=True)
class Situation:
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
    def ceilings(self) -> Array:
        """What advice stays under: the limits, less any margin."""
        wandering = {limit.name for limit in self.settings.configured_limits() if limit.is_gas_supply_tag}
        kept = 1 - self.settings.advice.gas_margin_pct / 100
        return np.array([limit.limit * (kept if limit.name in wandering else 1.0) for limit in self.limits])

    @cached_property
    def members(self) -> Array:
        """1 where a limit (row) covers a well (column)."""
        covered = (set(self.names if limit.wells is None else limit.wells) for limit in self.limits)
        return np.array([[name in wells for name in self.names] for wells in covered], dtype=float)

    @cached_property
    def shares(self) -> Array:
        """For each limit, its share of oil, gas, water and lift gas."""
        return np.array([_STREAM_SHARES[limit.stream] for limit in self.limits], dtype=float)

    @cached_property
    def on_lift_gas(self) -> Mask:
        """The limits that can be checked without a simulation."""
        return np.array([limit.stream is Stream.LIFT_GAS for limit in self.limits])

    @cached_property
    def output_prices(self) -> Array:
        prices = self.settings.prices
        return np.array([prices.oil, prices.gas, -prices.water])

    def well_values(self, rates: Array, outputs: Array) -> Array:
        oil, gas, water = np.moveaxis(outputs, -1, 0)
        return self.settings.prices.value(lift_gas=rates, oil=oil, gas=gas, water=water)

    def value(self, rates: Array, outputs: Array) -> float:
        return float(self.well_values(rates, outputs).sum())

    def loads(self, rates: Array, outputs: Array) -> Array:
        """What each row of rates and outputs would add to each limit that covered it: (limits, rows)."""
        return self.shares @ np.column_stack([outputs, rates]).T

    def used(self, rates: Array, outputs: Array) -> Array:
        used: Array = (self.members * self.loads(rates, outputs)).sum(axis=1)
        return used

    def too_much(self, used: Array) -> Mask:
        """The ceilings that advice with this use would pass."""
        return used > self.ceilings * (1 + _ARITHMETIC_SLACK)

    def too_much_gas(self, rates: Array) -> Mask:
        return self.on_lift_gas & self.too_much(self.members @ rates)

    def broken(self, used: Array) -> Mask:
        """The limits that a plant with this use is outside."""
        limits: Array = np.array([limit.limit for limit in self.limits])
        return used > limits * (1 + _READING_SLACK)

    def gas(self, rate: float) -> str:
        return f"{format_amount(rate)} {self.settings.field.units.gas}"

    def money(self, amount: float) -> str:
        return f"{format_amount(amount)} {self.settings.field.currency}"

    def of_limit(self, index: int, amount: float) -> str:
        return f"{format_amount(amount)} {self.settings.field.units.unit(self.limits[index].stream.quantity)}"

    def excess(self, index: int, used: Array) -> str:
        ceiling = self.limits[index].limit
        over = self.of_limit(index, used[index] - ceiling)
        return f"{self.limits[index].name} is over its limit of {self.of_limit(index, ceiling)} by {over}"

    def listed(self, wells: Mask) -> str:
        names = [name for name, chosen in zip(self.names, wells, strict=True) if chosen]
        return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:6])} and {len(names) - 6} more"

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
        """Each well's; 0 is none. A node that holds whole numbers takes only multiples of its own step."""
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

    @cached_property
    def switch_costs(self) -> Array:
        default = self.settings.advice.switch_cost
        return np.array([_given(well.switch_cost, default) for well in self.settings.wells])


def _given(setting: float | None, default: float) -> float:
    return default if setting is None else setting
