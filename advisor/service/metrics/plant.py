"""Metrics of wells, limits and tags. Rates are in the field's units, and money is a day's."""

from collections import Counter
from collections.abc import Iterator, Mapping

from prometheus_client.core import Metric

from advisor.field.limits import Limit
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot
from advisor.field.units import UnitSystem
from advisor.field.well_model import Calibration
from advisor.service.metrics.families import gauge
from advisor.service.metrics.limit_use import PresentUse

_QUALITIES = ("good", "bad", "stale", "frozen", "unknown")


def snapshot_metrics(snapshot: Snapshot, units: UnitSystem) -> Iterator[Metric]:
    setpoints = {(well.name, units.gas): well.setpoint for well in snapshot.wells}
    yield gauge("well_current_lift_gas", "The setpoint, as last read.", setpoints, "well", "unit")
    measured = {(well.name, units.gas): well.measured for well in snapshot.wells}
    yield gauge("well_measured_lift_gas", "The measured rate, as last read.", measured, "well", "unit")
    limits = {(one.name, units.unit(one.stream.quantity)): one.limit for one in snapshot.limits}
    yield gauge("limit", "Each limit, as set or as last read.", limits, "limit", "unit")
    qualities = dict.fromkeys(_QUALITIES, 0) | Counter(tag.quality for tag in snapshot.tags)
    yield gauge("tags", "Live tags.", qualities, "quality")
    good = {(tag.tag, tag.role, tag.well or ""): tag.quality == "good" for tag in snapshot.tags}
    yield gauge("tag_good", "1 if the tag can be used.", good, "tag", "role", "well")


def use_metrics(
    snapshot: Snapshot, uses: Mapping[str, PresentUse | None], units: UnitSystem
) -> Iterator[Metric]:
    known = {limit: use for limit in snapshot.limits if (use := uses[limit.name])}
    yield _limit_used({limit: use.used for limit, use in known.items()}, units, "current")
    is_outside = any(use.is_outside for use in known.values())
    yield gauge(
        "outside_limits",
        "1 if the plant, as last read, breaks a limit.",
        is_outside if is_outside or len(known) == len(uses) else None,
    )


def _limit_used(amounts: Mapping[Limit, float], units: UnitSystem, at: str) -> Metric:
    used = {(limit.name, units.unit(limit.stream.quantity), at): amount for limit, amount in amounts.items()}
    return gauge("limit_used", "How much of each limit is used.", used, "limit", "unit", "at")


def advice_metrics(advice: Recommendation) -> Iterator[Metric]:
    units = advice.units
    yield from _compression_metrics(advice)
    rates = {(well.name, units.gas): well.recommended for well in advice.wells}
    yield gauge("well_recommended_lift_gas", "The advised setpoint.", rates, "well", "unit")
    values = advice.value.model_dump()
    yield gauge("value_per_day", "The field's simulated earnings.", values, "at")
    yield _limit_used({limit: limit.used for limit in advice.limits}, units, "recommended")
    prices = {limit.name: limit.shadow_price for limit in advice.limits}
    yield gauge("limit_shadow_price", "What one more unit of the limit earns a day.", prices, "limit")


def model_metrics(calibration: Calibration) -> Iterator[Metric]:
    errors = {
        model.name: model.error_pct / 100 for model in calibration.models if model.error_pct is not None
    }
    yield gauge(
        "well_model_error_ratio", "The model's error in oil, against the well's tests.", errors, "well"
    )


def _compression_metrics(advice: Recommendation) -> Iterator[Metric]:
    loads = dict(advice.compression or ())
    power = {at: 1e3 * load.power_kw for at, load in loads.items()}
    yield gauge("compression_power_watts", "The compressors' shaft power for the lift gas.", power, "at")
    fuel = {(advice.units.gas, at): load.fuel for at, load in loads.items()}
    yield gauge("compression_fuel", "The gas that their drivers burn.", fuel, "unit", "at")
    co2 = {at: load.co2_t for at, load in loads.items()}
    yield gauge("compression_co2_tonnes_per_day", "What that fuel emits.", co2, "at")
