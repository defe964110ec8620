"""The diagnosis of one well whose valves, tubing and pressures are all known."""

from datetime import datetime

import numpy as np

from advisor.field.snapshot import WellState
from advisor.field.value import Array
from advisor.field.valves import Diagnosis, InjectionState, PressureProfile, ValveState
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.simulate.network.parameters import completion_of
from advisor.simulate.pipeflow.si import SCALES
from advisor.simulate.valves.operating_range import OperatingRange, operating_range
from advisor.simulate.valves.tubing import Tubing
from advisor.simulate.valves.valve_string import USUAL_ANNULUS_RATIO, Entry, ValveString, annulus_ratio
from advisor.simulate.valves.verdict import Observation, Verdict, Wording, judge

# A meter below this share of the setpoint shows no flow. With a setpoint of 0, of the well's highest rate.
_NO_FLOW_SHARE = 0.03
# How far assumed temperatures may be out. A verdict that changes within this is no verdict.
_ASSUMED_KELVIN_ERROR = 15.0


class Examination:
    def __init__(self, settings: Settings, well: Well, live: WellState) -> None:
        assert live.casing_pressure is not None
        assert live.wellhead_pressure is not None
        self._well, self._completion = well, completion_of(well)
        self._unit = unit = SCALES[settings.field.units]
        fluid = settings.simulator.fluid
        self._gas_gravity = fluid.lift_gas_gravity or self._completion.gas_gravity or fluid.gas_gravity
        self._tubing = tubing = Tubing(settings, well, live.wellhead_pressure * unit.pressure)
        self._say = Wording(settings.field.units, [valve.depth for valve in tubing.valves])
        self._string, self._deepest = self._valves_warmer_by(0.0), len(tubing.valves) - 1

        setpoint, metered = max(live.setpoint or 0.0, 0.0), live.measured
        if metered is not None and metered <= _NO_FLOW_SHARE * (setpoint or well.max_rate):
            metered = 0.0
        sent = metered or setpoint
        # A row for all of the gas at each valve, and a last one with no gas.
        self._flow = tubing.flow(np.append(np.full(len(tubing.valves), sent), 0.0))
        casing_pa = live.casing_pressure * unit.pressure
        self._seen = Observation(casing_pa, tubing.wellhead_pa, self._flow.at_valves_pa[:-1], sent, metered)

    def diagnosis(self, now: datetime) -> Diagnosis:
        seen, well = self._seen, self._well
        if np.isnan(seen.tubing_pa).any():
            reason = "The pressure in its tubing cannot be worked out at this rate and wellhead pressure."
            return Diagnosis(well=well.name, state=InjectionState.UNKNOWN, reason=reason)
        verdict = self._verdict()
        state, entry = verdict.state, verdict.entry
        is_single = state is InjectionState.SINGLE_POINT
        enters = state is not InjectionState.NO_INJECTION and bool(entry.possible.any())
        working = entry.row if enters else self._deepest
        factor = seen.tubing_factor(self._string, entry) if is_single else 1.0
        rates = operating_range(self._tubing, self._string, working, seen.sent, well.max_rate, factor)
        if is_single and rates.most_useful is not None:
            # The valves above are seen to be shut at today's rate, whatever the port's formula says.
            rates = rates._replace(most_useful=max(rates.most_useful, seen.sent))
        elif not enters and not rates.most_useful:
            # Gas would enter higher up, at a valve that is not known yet.
            rates = rates._replace(most_useful=None)
        is_sound = state is InjectionState.UNKNOWN or (is_single and verdict.valve == self._deepest)
        needs_work = seen.sent > 0 and not is_sound
        remarks = self._remarks(working, rates) if is_single else []
        if state is InjectionState.MULTIPOINT and not verdict.leaks:
            remarks = self._remedy_for_multipoint(working, rates.most_useful)
        return Diagnosis(
            well=well.name,
            state=state,
            injection_depth=None if verdict.valve is None else self._say.depths[verdict.valve],
            depth_found_at=None if verdict.valve is None else now,
            max_useful_rate=_rounded(rates.most_useful),
            stable=rates.stable if is_single else None,
            reason=" ".join([verdict.reason, *remarks]),
            lift_gas=seen.sent if seen.metered is None else seen.metered,
            min_stable_rate=_rounded(rates.least_stable)
            if enters and state is not InjectionState.MULTIPOINT
            else None,
            needs_work=needs_work,
            extra_oil=_rounded(self._extra_oil(verdict)) if needs_work else None,
            profile=self._profile(entry, enters),
        )

    def _valves_warmer_by(self, kelvin: float) -> ValveString:
        return ValveString(self._tubing, self._completion, self._unit, self._gas_gravity, kelvin)

    def _verdict(self) -> Verdict:
        verdict, completion = judge(self._string, self._seen, self._say), self._completion
        if None not in (completion.wellhead_temperature, completion.reservoir_temperature):
            return verdict
        for string in map(self._valves_warmer_by, (-_ASSUMED_KELVIN_ERROR, _ASSUMED_KELVIN_ERROR)):
            other = judge(string, self._seen, self._say)
            is_single = verdict.state is InjectionState.SINGLE_POINT
            if other.state is not verdict.state or (is_single and other.valve != verdict.valve):
                reason = (
                    "Where gas enters depends on the valves' temperatures, which are only assumed:"
                    " give wellhead_temperature and reservoir_temperature."
                )
                return Verdict(InjectionState.UNKNOWN, reason, verdict.entry)
        return verdict

    def _remarks(self, working: int, rates: OperatingRange) -> list[str]:
        remarks, say = [], self._say
        if working < self._deepest:
            needed = self._string.casing_pa(np.diagonal(self._seen.tubing_pa))[self._deepest]
            remarks.append(
                f"None reaches {say.at(self._deepest)}, which needs the valves above it shut"
                f" and a casing pressure above {say.pressure(needed)}."
            )
        if rates.most_useful is not None:
            remarks.append(f"Above {say.gas(rates.most_useful)} an upper valve opens.")
        if rates.stable is None:
            remarks.append("By its settings the well cannot flow at this rate, so heading cannot be judged.")
        elif rates.least_stable is not None:
            now = "" if rates.stable else " now, and at any rate"
            remarks.append(f"Casing heading is likely{now} below {say.gas(rates.least_stable)}.")
        elif not rates.stable:
            remarks.append("Casing heading is likely, and more gas would not end it: the port is too large.")
        if annulus_ratio(self._completion) is None and (rates.least_stable or rates.stable is False):
            remarks.append(
                f"That takes the annulus to hold {USUAL_ANNULUS_RATIO:g} times the tubing's volume,"
                " since their diameters are not both given."
            )
        return remarks

    def _remedy_for_multipoint(self, working: int, most_useful: float | None) -> list[str]:
        if not most_useful or most_useful >= self._seen.sent:
            return []
        limit = f"Alone, the port at {self._say.at(working)} takes up to {self._say.gas(most_useful)}"
        return [f"{limit}: try less gas than that before any work on the well."]

    def _extra_oil(self, verdict: Verdict) -> float | None:
        oil, entry = self._flow.stream.oil / self._unit.liquid_rate, verdict.entry
        if verdict.state is InjectionState.NO_INJECTION:
            now = np.nan if np.isnan(self._flow.at_valves_pa[-1]).any() else oil[-1]
        elif verdict.leaks:
            now = np.nan
        else:
            shares = entry.throughput * (np.arange(len(entry.throughput)) >= (verdict.valve or 0))
            now = shares @ oil[:-1] / shares.sum()
        return None if np.isnan(now) else max(float(oil[-2] - now), 0.0)

    def _profile(self, entry: Entry, enters: bool) -> PressureProfile | None:
        unit, row = self._unit, entry.row if enters else -1
        tubing: Array = self._flow.at_valves_pa[row]
        if np.isnan(tubing).any():
            return None
        is_open, is_shut = self._string.positions(entry.annulus_pa, tubing)
        columns = {
            "vertical_depth": self._tubing.vertical_m / unit.length,
            "annulus_pressure": entry.annulus_pa / unit.pressure,
            "tubing_pressure": tubing / unit.pressure,
            "opening_pressure": self._string.opening_pa(tubing) / unit.pressure,
            "closing_pressure": self._string.closing_pa / unit.pressure,
            "throughput": entry.throughput * enters / unit.gas_rate,
        }
        valves = [
            ValveState.model_validate(
                {
                    "depth": valve.depth,
                    "position": "open" if is_open[at] else "shut" if is_shut[at] else "either",
                }
                | {name: _rounded(column[at]) for name, column in columns.items()}
            )
            for at, valve in enumerate(self._tubing.valves)
        ]
        return PressureProfile(
            casing_pressure=round(self._seen.casing_pa / unit.pressure, 2),
            wellhead_pressure=round(self._tubing.wellhead_pa / unit.pressure, 2),
            valves=tuple(valves),
            reservoir_depth=round(self._tubing.reservoir_m / unit.length, 2),
            reservoir_pressure=self._completion.reservoir_pressure,
            bottomhole_pressure=round(self._flow.bottomhole_pa[row] / unit.pressure, 2),
        )


def _rounded(figure: float | None) -> float | None:
    return None if figure is None or np.isnan(figure) else round(float(figure), 2)
