"""A what-if on the plant as the last good cycle saw it: other limits, other prices, wells shut in or held."""

from pydantic import Field

from advisor.field.errors import InputError
from advisor.field.inputs import AdviceInputs
from advisor.field.prices import Prices
from advisor.field.snapshot import WellState
from advisor.field.units import format_amount
from advisor.field.value import NonNegative, Number, Value
from advisor.settings.root import Settings


class Scenario(Value):
    """Only what differs from the plant, by the name of the limit, the price or the well."""

    limits: dict[str, NonNegative] = Field(default_factory=dict)
    prices: dict[str, Number] = Field(default_factory=dict)
    held: dict[str, NonNegative] = Field(default_factory=dict)
    shut_in: tuple[str, ...] = ()

    def applied_to(self, settings: Settings, inputs: AdviceInputs) -> tuple[Settings, AdviceInputs]:
        self._check(settings, inputs)
        snapshot, changed = inputs.snapshot, {*self.held, *self.shut_in}
        limits = tuple(
            limit.model_copy(update={"limit": self.limits[limit.name], "scatter": 0.0})
            if limit.name in self.limits
            else limit
            for limit in snapshot.limits
        )
        wells = tuple(self._state(well) if well.name in changed else well for well in snapshot.wells)
        other_settings = {
            "prices": settings.prices.model_copy(update=self.prices),
            "advice": settings.advice.model_copy(update={"trip_table": False, "step_tests": False}),
        }
        other_inputs = {
            "snapshot": snapshot.model_copy(update={"limits": limits, "wells": wells}),
            "locks": tuple(lock for lock in inputs.locks if lock.well not in changed),
            "search_routing": False,
            # The answer would be the test's hold or its way back, whatever was asked.
            "step_test": None,
        }
        return settings.model_copy(update=other_settings), inputs.model_copy(update=other_inputs)

    def _state(self, well: WellState) -> WellState:
        rate, shut_in = self.held.get(well.name, 0.0), well.name in self.shut_in
        reason = "shut in for this what-if" if shut_in else "at the rate chosen for this what-if"
        return WellState(name=well.name, lift_gas=rate, setpoint=rate, shut_in=shut_in, hold_reason=reason)

    def _check(self, settings: Settings, inputs: AdviceInputs) -> None:
        wells = {well.name: well for well in settings.wells}
        for noun, given, known in (
            ("limit", self.limits, {limit.name for limit in inputs.snapshot.limits}),
            ("price", self.prices, Prices.model_fields),
            ("well", (*self.held, *self.shut_in), wells),
        ):
            if unknown := [name for name in given if name not in known]:
                raise InputError(f"there is no {noun} {unknown[0]}")
        for name, rate in self.held.items():
            if rate > wells[name].max_rate:
                most = f"{format_amount(wells[name].max_rate)} {settings.field.units.gas}"
                raise InputError(f"{name} cannot be held above its max_rate of {most}")
