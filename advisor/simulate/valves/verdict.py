"""What a well's casing pressure and its gas meter say about where gas enters, in an engineer's words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.field.units import UnitSystem, format_amount
from advisor.field.value import Array
from advisor.field.valves import InjectionState
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.valves.tubing import scaled_rise
from advisor.simulate.valves.valve_string import Entry, ValveString

# A port's formula may be 30% out, and the rise of pressure down the tubing 15%.
_PORT_ERROR, _TUBING_ERROR = 0.3, 0.15


@dataclass(frozen=True)
class Wording:
    units: UnitSystem
    # Of the valves, from the top.
    depths: Sequence[float]

    def at(self, *valves: int, joint: str = "and") -> str:
        *others, last = (format_amount(self.depths[valve]) for valve in valves)
        return f"{', '.join(others)}{f' {joint} ' if others else ''}{last} {self.units.length}"

    def gas(self, rate: float) -> str:
        return f"{format_amount(rate)} {self.units.gas}"

    def pressure(self, pascals: float) -> str:
        return f"{format_amount(pascals / SCALES[self.units].pressure)} {self.units.pressure}"


class Observation(NamedTuple):
    casing_pa: float
    wellhead_pa: float
    # Row i is the pressure at each valve if all the gas enters at valve i.
    tubing_pa: Array
    # In the field's units: the gas that the well is meant to take, and what its meter shows, if it has one.
    sent: float
    metered: float | None

    @property
    def lightest_tubing_pa(self) -> Array:
        return scaled_rise(self.tubing_pa, self.wellhead_pa, 1 - _TUBING_ERROR)

    def tubing_factor(self, string: ValveString, entry: Entry) -> float:
        """What the computed rise of pressure must be scaled by, for the one port to pass the metered gas."""
        if not self.metered:
            return 1.0
        factors = 1 + _TUBING_ERROR * np.linspace(1.0, -1.0, 61)
        tubing = scaled_rise(self.tubing_pa[entry.row], self.wellhead_pa, factors[:, None])
        passed = string.throughput(entry.annulus_pa, tubing)[:, entry.row]
        # In critical flow the port says nothing of the tubing.
        is_critical = passed[0] == passed[-1]
        wanted = self.metered * string.unit.gas_rate
        return 1.0 if is_critical else float(np.interp(wanted, passed, factors))


class Verdict(NamedTuple):
    state: InjectionState
    reason: str
    entry: Entry
    # The shallowest valve that takes gas.
    valve: int | None = None
    # More gas is metered than the valves can pass.
    leaks: bool = False


def judge(string: ValveString, seen: Observation, say: Wording) -> Verdict:
    entry = string.entry(seen.casing_pa, seen.tubing_pa)
    if not seen.sent:
        return Verdict(InjectionState.NO_INJECTION, "No lift gas is sent to it.", entry)
    if not entry.possible.any():
        return _with_no_way_in(string, seen, say)
    if seen.metered == 0:
        reason = "Its meter shows no gas, though a valve should pass some: look for a plugged port."
        return Verdict(InjectionState.NO_INJECTION, reason, entry)
    sure, possible = np.flatnonzero(entry.sure).tolist(), np.flatnonzero(entry.possible).tolist()
    if len(sure) > 1:
        reason = f"Gas enters at {say.at(*sure)}: these are open, with more pressure outside than in."
        return Verdict(InjectionState.MULTIPOINT, reason, entry, sure[0])
    if overflow := _with_too_much_gas(string, seen, say, entry):
        return overflow
    if len(possible) == 1 and (sure or seen.metered):
        reason = f"All gas enters at {say.at(*possible)}."
        return Verdict(InjectionState.SINGLE_POINT, reason, entry, possible[0])
    reason = (
        f"At {say.at(*(valve for valve in possible if valve not in sure))} the annulus is between the"
        " valve's closing and opening pressures. There a valve stays as it was, so pressures cannot tell"
        " whether it is open."
    )
    return Verdict(InjectionState.UNKNOWN, reason, entry)


def _with_no_way_in(string: ValveString, seen: Observation, say: Wording) -> Verdict:
    """The tubing's pressure is only computed, so a valve that narrowly fails may yet pass gas."""
    entry = string.entry(seen.casing_pa, seen.lightest_tubing_pa)
    possible = np.flatnonzero(entry.possible).tolist()
    if len(possible) == 1 and seen.metered:
        reason = (
            f"The metered gas can only be entering at {say.at(*possible)},"
            " so the tubing is a little lighter than its settings give."
        )
        return Verdict(InjectionState.SINGLE_POINT, reason, entry, possible[0])
    if possible and seen.metered != 0:
        reason = (
            f"At {say.at(*possible)} the annulus is so near the tubing's computed pressure"
            " that pressures cannot tell whether gas enters."
        )
        return Verdict(InjectionState.UNKNOWN, reason, entry)
    tubing = np.diagonal(seen.tubing_pa)
    needed = string.casing_pa(np.fmax(string.opening_pa(tubing), tubing))
    reason = (
        f"At a casing pressure of {say.pressure(seen.casing_pa)} every valve is shut, or has more pressure"
        f" inside than out. The first to pass gas, at {say.at(int(needed.argmin()))},"
        f" needs {say.pressure(needed.min())}."
    )
    if seen.metered:
        reason += " The metered gas may be going through a leak or a valve that is stuck open."
    return Verdict(InjectionState.NO_INJECTION, reason, entry)


def _with_too_much_gas(string: ValveString, seen: Observation, say: Wording, entry: Entry) -> Verdict | None:
    """If the meter shows more than the one working port can pass, whatever the formulas' errors."""
    working, per_rate = (
        np.flatnonzero(entry.sure if entry.sure.any() else entry.possible),
        SCALES[say.units].gas_rate,
    )
    if len(working) > 1 or seen.metered is None:
        return None
    valve = int(working[0])
    most = (1 + _PORT_ERROR) * string.throughput(entry.annulus_pa, seen.lightest_tubing_pa[entry.row])[valve]
    if seen.metered * per_rate <= most:
        return None
    others = [other for other in np.flatnonzero(entry.possible).tolist() if other != valve]
    rest = f"at {say.at(*others, joint='or')}" if others else "by a leak or a valve that is stuck open"
    reason = (
        f"The meter shows {say.gas(seen.metered)}, but the port at {say.at(valve)} passes about"
        f" {say.gas(entry.throughput[valve] / per_rate)}. The rest enters {rest}."
    )
    return Verdict(InjectionState.MULTIPOINT, reason, entry, min([valve, *others[-1:]]), leaks=not others)
