"""What a setpoint's node will take, by its own account."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from advisor.plant.points import Point
from advisor.plant.servers import Servers
from connectors.opcua.number_types import NumberType, read_number_types
from connectors.opcua.properties import read_ranges, read_steps
from connectors.opcua.read import read_writable


@dataclass(frozen=True)
class SetpointNode:
    """In the field's units. None where the node states nothing."""

    low: float | None = None
    high: float | None = None
    step: float | None = None
    writable: bool = True


def read_setpoint_nodes(servers: Servers, points: Iterable[Point]) -> dict[Point, SetpointNode]:
    """From EURange, ValuePrecision, the data type and the access levels. Reads no history."""
    wanted = list(points)
    ranges, steps = servers.ask(wanted, read_ranges), servers.ask(wanted, read_steps)
    types, writable = servers.ask(wanted, read_number_types), servers.ask(wanted, read_writable)
    return {
        point: _node(point, ranges.get(point), steps.get(point), types.get(point), writable.get(point, False))
        for point in wanted
    }


def _node(
    point: Point,
    stated: tuple[float, float] | None,
    step: float | None,
    kind: NumberType | None,
    writable: bool,
) -> SetpointNode:
    low, high = stated or (-math.inf, math.inf)
    if kind is not None and kind.is_integer:
        high, step = min(high, kind.largest), max(step or 1.0, 1.0)
    return SetpointNode(
        low=point.to_field_units(low) if math.isfinite(low) else None,
        high=point.to_field_units(high) if math.isfinite(high) else None,
        step=point.to_field_units(step) if step else None,
        writable=writable,
    )
