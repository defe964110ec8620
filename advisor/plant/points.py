"""Every configured tag, with its role and the server it lives on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from advisor.field.units import Quantity, UnitSystem, convert
from advisor.settings.historian import HistorianSettings
from advisor.settings.root import Settings
from advisor.settings.tags import HOURS_IN, Node, ServerName, Tag

PRESSURE_GAUGES = ("downhole_pressure", "wellhead_pressure", "casing_pressure")
RATE_GAUGES = ("oil_rate", "liquid_rate")
_QUANTITIES = {
    **dict.fromkeys(("setpoint", "measured", "test_lift_gas", "test_gas"), Quantity.GAS_RATE),
    **dict.fromkeys(("test_oil", "test_water", *RATE_GAUGES), Quantity.LIQUID_RATE),
    **dict.fromkeys(("test_manifold_pressure", *PRESSURE_GAUGES), Quantity.PRESSURE),
}
# These belong to the control system; the rest are looked for where the history is.
_CONTROL_ROLES = ("setpoint", "permissive", "mode")


@dataclass(frozen=True, eq=False)
class Point:
    """One use of a tag. The role is its key in the settings; the owner a well, separator or limit."""

    role: str
    owner: str | None
    node: Node
    server: ServerName
    quantity: Quantity | None
    units: UnitSystem

    @property
    def tag(self) -> str:
        return self.node.tag

    @property
    def is_test_result(self) -> bool:
        return self.role.startswith("test_")

    @property
    def stated_unit(self) -> str | None:
        return self.node.unit if isinstance(self.node, Tag) else None

    @property
    def unit(self) -> str | None:
        """The unit of the tag's own values."""
        if self.role == "test_duration":
            return self.stated_unit or "h"
        return self.stated_unit or (self.units.unit(self.quantity) if self.quantity else None)

    def to_field_units(self, amount: float) -> float:
        if self.role == "test_duration":
            return amount * HOURS_IN[self.stated_unit or "h"]
        if self.quantity is None or self.stated_unit is None:
            return amount
        return convert(amount, self.quantity, self.stated_unit, self.units.unit(self.quantity))

    def to_tag_unit(self, amount: float) -> float:
        if self.quantity is None or self.stated_unit is None:
            return amount
        return convert(amount, self.quantity, self.units.unit(self.quantity), self.stated_unit)

    def __str__(self) -> str:
        return f"{self.role} tag {self.tag}"


Roles = dict[str, Point]


class Points:
    """The plant's tags by owner, and then by role."""

    def __init__(self, settings: Settings, historian: HistorianSettings) -> None:
        self._units = settings.field.units
        self._has_two_servers = historian.setpoint_server is not None
        self.wells = {well.name: self._roles(well.name, well.tags or ()) for well in settings.wells}
        self.separators = {one.name: self._roles(one.name, one) for one in historian.separators}
        self.limits = {
            limit.name: self._point("limit", limit.name, limit.source, limit.stream.quantity)
            for limit in settings.configured_limits()
            if isinstance(limit.source, Tag)
        }
        self.permissive = (
            self._point("permissive", None, historian.permissive, None) if historian.permissive else None
        )

    def __iter__(self) -> Iterator[Point]:
        yield from self.limits.values()
        if self.permissive is not None:
            yield self.permissive
        for roles in (*self.wells.values(), *self.separators.values()):
            yield from sorted(roles.values(), key=lambda point: point.is_test_result)

    def _roles(self, owner: str, section: Iterable[tuple[str, object]]) -> Roles:
        return {
            role: self._point(role, owner, node, _QUANTITIES.get(role))
            for role, node in section
            if isinstance(node, Node)
        }

    def _point(self, role: str, owner: str | None, node: Node, quantity: Quantity | None) -> Point:
        usual: ServerName = "setpoints" if role in _CONTROL_ROLES else "historian"
        server = (node.server or usual) if self._has_two_servers else "historian"
        return Point(role, owner, node, server, quantity, self._units)
