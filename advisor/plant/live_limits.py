"""The limits in force, from the settings and from their tags."""

from collections.abc import Iterable, Mapping
from math import inf

from advisor.field.limits import Limit
from advisor.field.snapshot import WellState
from advisor.plant.errors import PlantUnavailable
from advisor.plant.points import Points
from advisor.plant.readings import Readings
from advisor.plant.scatter import LIMIT_SCATTER
from advisor.settings.root import Settings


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


def gas_supplies(settings: Settings, points: Points, readings: Readings) -> dict[str, float]:
    """The most gas that can reach each well. A limit that is a plain number is a plan, and no such bound."""
    supplies = {well.name: inf for well in settings.wells}
    for limit in settings.configured_limits():
        if limit.is_gas_supply_tag and (figure := readings[points.limits[limit.name]].amount) is not None:
            supplies |= {well: min(supplies[well], figure) for well in limit.wells or supplies}
    return supplies
