"""Numbers with their units, and times on the plant's clock."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from advisor.field.gauge_steps import Gauge, GaugeStep
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Action, LimitUse, WellAdvice
from advisor.field.units import Quantity, UnitSystem, format_amount
from advisor.field.well_model import StepResidual, WellModel
from advisor.settings.root import FieldSettings
from advisor.store.periods import REACHED_THE_PLANT
from advisor.store.records import StoredAdvice

MISSING = "–"
_STREAM_NAMES = {
    Stream.LIFT_GAS: "lift gas",
    Stream.WATER: "water",
    Stream.LIQUID: "liquid",
    Stream.TOTAL_GAS: "total gas",
}


def amount(number: float | None) -> str:
    return MISSING if number is None else format_amount(number).replace("-", "−")


def decimals(rates: Iterable[float], read: Iterable[float] = ()) -> int:
    """What a table of setpoints needs. Operators key them in, so they keep digits that `amount` drops.

    Rates that are only `read` from the plant may lose the fraction that a controller's counts give them.
    """
    known = [*((rate, 1e-7) for rate in rates), *((rate, 1e-4) for rate in read)]
    exact = (n for n in (0, 1) if all(math.isclose(round(q, n), q, rel_tol=error) for q, error in known))
    return next(exact, 2)


def setpoint(rate: float | None, places: int | None = None) -> str:
    if rate is None:
        return MISSING
    places = decimals([rate]) if places is None else places
    return f"{round(rate, places) + 0.0:,.{places}f}".replace("-", "−")


def whole(money: float | None) -> str:
    """Cents are noise in all but the smallest sums."""
    return amount(round(money) if money and abs(money) >= 10 else money)


def signed(text: str) -> str:
    return text if text == MISSING or text.startswith("−") or not text.strip("0.") else f"+{text}"


def span(length: timedelta) -> str:
    seconds = int(abs(length.total_seconds()))
    if seconds < 60:
        return f"{seconds} s"
    if seconds < 3600:
        return f"{seconds // 60} min"
    if seconds < 6 * 3600:
        return f"{seconds // 3600} h {seconds % 3600 // 60} min".removesuffix(" 0 min")
    if seconds < 48 * 3600:
        return f"{seconds // 3600} h"
    return f"{seconds // 86400} days"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def words(name: str) -> str:
    """A status or an action as a label: partly_applied becomes "Partly applied"."""
    return sentence(name.replace("_", " "))


def sentence(text: str) -> str:
    """Capitalises a first word, but not one that looks like a name, such as lift_gas or w12."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+(?:[ ,:]|$)", text) else text


def limit_name(limit: Limit) -> str:
    group = limit.name.rpartition(".")[0]
    stream = _STREAM_NAMES[limit.stream]
    return f"{group} {stream}" if group else sentence(stream)


def tightest_first(limits: Iterable[LimitUse]) -> list[LimitUse]:
    """Broken limits, then binding ones, each in the order of the settings."""
    return sorted(limits, key=lambda use: (not is_over(max(use.used, use.used_now), use), not use.binding))


def most_important_first(wells: Iterable[WellAdvice]) -> list[WellAdvice]:
    """Starts and stops first, then moves by how much the well's value changes."""
    return sorted(
        wells, key=lambda w: (w.action not in (Action.START, Action.STOP), not w.moves, -abs(w.gain))
    )


def fitted_oil(model: WellModel | None) -> dict[datetime, float]:
    """By the time of each test that the model was fitted to."""
    return {one.time: one.fitted_oil for one in model.residuals} if model else {}


def step_residuals(model: WellModel | None) -> dict[tuple[datetime, Gauge], StepResidual]:
    """By the time and the gauge of each step that the model was fitted to."""
    return {(one.time, one.gauge): one for one in model.step_residuals} if model else {}


def days_around(step: GaugeStep) -> dict[str, str]:
    """The period of a trend that shows the step, and the well settling."""
    since, until = step.time - timedelta(days=1), step.time + timedelta(days=2)
    return {"since": since.isoformat(), "until": until.isoformat()}


def step_test_end(entry: StoredAdvice) -> datetime | None:
    """When its hold is over, if it is a step test that reached the plant."""
    test, approval = entry.recommendation and entry.recommendation.step_test, entry.approval
    if (
        test
        and test.stage == "step"
        and approval
        and approval.finished
        and approval.state in REACHED_THE_PLANT
    ):
        return approval.finished + timedelta(hours=test.hold_hours)
    return None


def is_over(used: float, limit: Limit) -> bool:
    """By more than the rounding of a sum."""
    return used > limit.limit * (1 + 1e-6)


@dataclass(frozen=True)
class Display:
    units: UnitSystem
    currency: str
    zone: ZoneInfo
    now: datetime

    @classmethod
    def of(cls, field: FieldSettings, now: datetime) -> Self:
        return cls(field.units, field.currency, field.zone, now)

    @property
    def per_day(self) -> str:
        return f"{self.currency}/d"

    @property
    def per_gas(self) -> str:
        return self.price_unit(self.units.gas)

    def price_unit(self, rate_unit: str) -> str:
        """Money a day for each unit of a daily rate is money per volume."""
        return f"{self.currency}/{rate_unit.removesuffix('/d')}"

    def unit_of(self, limit: Limit) -> str:
        return self.units.unit(limit.stream.quantity)

    def gauge_unit(self, gauge: Gauge) -> str:
        """Of a change in its reading, which is neither absolute nor gauge."""
        return (
            self.units.unit(Quantity.PRESSURE).removesuffix("a")
            if gauge == "downhole_pressure"
            else self.units.liquid
        )

    def money(self, value: float | None) -> str:
        return MISSING if value is None else f"{whole(value)}\u00a0{self.per_day}"

    def gain(self, value: float | None) -> str:
        return MISSING if value is None else f"{signed(whole(value))}\u00a0{self.per_day}"

    def gas(self, rate: float | None) -> str:
        return MISSING if rate is None else f"{amount(rate)}\u00a0{self.units.gas}"

    def time(self, instant: datetime | None, seconds: bool = False) -> str:
        if instant is None:
            return MISSING
        return self._local(instant, "%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M")

    def clock(self, instant: datetime) -> str:
        """The time alone for today, and with its date for any other day."""
        today = instant.astimezone(self.zone).date() == self.now.astimezone(self.zone).date()
        return self._local(instant, "%H:%M") if today else self.time(instant)

    def typed(self, instant: datetime | None) -> str:
        """For a box that takes a date and a time."""
        return f"{instant.astimezone(self.zone):%Y-%m-%dT%H:%M}" if instant else ""

    def _local(self, instant: datetime, pattern: str) -> str:
        """With the zone, which tells apart the two passes of an hour that daylight saving repeats."""
        local = instant.astimezone(self.zone)
        # Many zones have no letters, and "09:00 -03" reads as a range.
        zone = re.sub(r"^(?=[+-])", "UTC", local.strftime("%Z")).replace("-", "−")
        return f"{local.strftime(pattern)} {zone}"

    def ago(self, instant: datetime | None) -> str:
        if instant is None:
            return "never"
        if abs(self.now - instant) < timedelta(minutes=1):
            return "just now" if instant <= self.now else "in under a minute"
        return f"{span(self.now - instant)} ago" if instant <= self.now else f"in {span(instant - self.now)}"
