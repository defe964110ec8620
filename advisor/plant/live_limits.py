"""The limits in force, from the settings and from their tags."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import NamedTuple

from advisor.field.limits import Limit
from advisor.field.snapshot import WellState
from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Point, Points
from advisor.plant.readings import Readings
from advisor.plant.scatter import LIMIT_SCATTER
from advisor.settings.root import Settings


class Supply(NamedTuple):
    """What the tags of a well's gas supplies show."""

    rate: float = inf
    # By how much the setpoints pass the supply.
    shortage: float = 0.0
    points: tuple[Point, ...] = ()


def read_limits(
    settings: Settings, points: Points, readings: Readings, scatter_shares: Mapping[str, float]
) -> list[Limit]:
    limits = []
    for limit in settings.configured_limits():
        if isinstance(limit.source, int | float):
            limits.append(limit.at(limit.source))
            continue
        reading = readings[points.limits[limit.name]]
        if reading.amount is None:
            hint = '; if it is entered by hand, give it stale_after = "never"' * (reading.quality == "stale")
            raise PlantUnavailable(
                f"the {limit.name} limit is unknown, so there can be no advice: "
                f"tag {reading.point.tag} {reading.fault}{hint}"
            )
        scatter = reading.amount * scatter_shares.get(limit.name, LIMIT_SCATTER.least)
        limits.append(limit.at(reading.amount).model_copy(update={"scatter": scatter}))
    return limits


def doubted_supplies(points: Points, readings: Readings) -> set[str]:
    """The limits on lift gas whose meter gives no plain measurement."""
    return {name for name, point in points.limits.items() if point.is_measurement and readings[point].doubt}


def capped(limit: Limit, wells: Iterable[WellState]) -> Limit:
    """A supply in doubt can call for a cut, as in a trip, but is no ground to give out more than flows."""
    in_use = sum(well.lift_gas for well in wells if limit.covers(well.name))
    if in_use >= limit.limit:
        return limit
    return limit.model_copy(update={"limit": in_use, "scatter": limit.scatter * in_use / limit.limit})


def gas_supplies(settings: Settings, points: Points, readings: Readings) -> dict[str, Supply]:
    """By well. A limit that is a plain number is a plan, and says nothing of the gas that is there."""
    supplies = dict.fromkeys(points.wells, Supply())
    for limit in settings.configured_limits():
        if not limit.is_gas_supply_tag or (rate := readings[points.limits[limit.name]].amount) is None:
            continue
        wells = limit.wells or list(supplies)
        asked = sum(readings[points.wells[well]["setpoint"]].amount or 0.0 for well in wells)
        for well in wells:
            so_far = supplies[well]
            supplies[well] = Supply(
                min(so_far.rate, rate),
                max(so_far.shortage, asked - rate),
                (*so_far.points, points.limits[limit.name]),
            )
    return supplies
