"""Screening of a test by its own figures."""

from datetime import datetime, timedelta

from advisor.field.units import Quantity, UnitSystem, format_amount
from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.model.screening.verdict import GOOD, SLIPPED, ScreeningVerdict, flag, reject
from advisor.settings.root import Settings

# Well past any gas-lifted well, in STB/d and Mscf/d.
_MOST_LIQUID_STB_D, _MOST_GAS_MSCF_D = 200_000.0, 1_000_000.0
# Clocks and time zones can be wrong by this much.
_CLOCK_SLACK = timedelta(days=1)
_SAME_TEST = timedelta(minutes=10)
_COPIED_WITHIN = timedelta(hours=20)


class ScreeningRules:
    def __init__(self, settings: Settings, now: datetime) -> None:
        self._limits, self._units, self._now = settings.calibration, settings.field.units, now
        self._most_gas = self._units.from_mscf_d(_MOST_GAS_MSCF_D)
        self._most_liquid = _MOST_LIQUID_STB_D * UnitSystem.FIELD.factor_to(self._units, Quantity.LIQUID_RATE)

    def judge(self, well: Well, test: WellTest) -> ScreeningVerdict:
        reason = self._impossible(test) or self._slipped(well, test) or self._badly_taken(test)
        if reason:
            return reject(reason)
        if self._now - test.time > self._limits.max_test_age / 2:
            return flag(f"old: taken more than {self._limits.max_test_age.days // 2} days ago")
        return GOOD

    def _impossible(self, test: WellTest) -> str | None:
        gas, liquid = (self._most_gas, self._units.gas), (self._most_liquid, self._units.liquid)
        for name, rate, (most, unit) in (
            ("lift gas", test.lift_gas, gas),
            ("oil", test.oil, liquid),
            ("gas", test.gas, gas),
            ("water", test.water, liquid),
        ):
            if rate is not None and rate < 0:
                return f"impossible: {name} is negative ({rate:g} {unit})"
            if rate is not None and rate > most:
                return f"impossible: {name} of {rate:g} {unit} is more than any well has; check the unit"
        if test.time > self._now + _CLOCK_SLACK:
            return "impossible: the test is dated in the future"
        return None

    def _slipped(self, well: Well, test: WellTest) -> str | None:
        if test.lift_gas > 3 * well.max_rate > 0:
            return (
                f"{SLIPPED}: lift gas of {format_amount(test.lift_gas)} {self._units.gas} "
                f"is {test.lift_gas / well.max_rate:.0f} times the well's max_rate"
            )
        expected_gas = (well.gor or 0.0) * self._units.gas_per_gor * test.oil
        if test.gas is not None and test.gas > 200 * expected_gas > 0:
            return f"{SLIPPED}: the GOR is {test.gas / expected_gas:,.0f} times the well's gor"
        return None

    def _badly_taken(self, test: WellTest) -> str | None:
        if self._now - test.time > self._limits.max_test_age:
            return f"too old: taken more than {self._limits.max_test_age.days} days ago"
        least_h = self._limits.min_test_duration.total_seconds() / 3600
        if test.duration_h is not None and test.duration_h < least_h:
            return f"too short: it ran for {test.duration_h:g} h, and a test takes {least_h:g} h"
        if test.steady is False:
            return "unsteady: the flow did not settle during the test"
        return None


def repeats(test: WellTest, earlier: WellTest) -> bool:
    """Whether a test is an earlier one entered again: the same figures, or nearly so at once."""
    gap = test.time - earlier.time
    if gap <= _SAME_TEST:
        pairs = (test.lift_gas, earlier.lift_gas), (test.oil, earlier.oil)
        return all(abs(new - old) <= 0.002 * old for new, old in pairs)
    # A historian archives its last values again at a heartbeat or a restart, however old they are.
    # But a dead well gives the same figures each time.
    return (gap <= _COPIED_WITHIN or (test.source == "historian" and test.oil > 0)) and all(
        getattr(test, figure) == getattr(earlier, figure) for figure in ("lift_gas", "oil", "gas", "water")
    )
