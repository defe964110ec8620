"""Every configured tag, with its role and the server it lives on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from advisor.field.units import Quantity, UnitSystem, convert
from advisor.settings.historian import HistorianSettings
from advisor.settings.limits import ConfiguredLimit
from advisor.settings.root import Settings
from advisor.settings.tags import HOURS_IN, Node, ServerName, Tag

PRESSURE_GAUGES = ("downhole_pressure", "wellhead_pressure", "casing_pressure")
RATE_GAUGES = ("oil_rate", "liquid_rate")
_QUANTITIES = {
    **dict.fromkeys(("setpoint", "measured", "test_lift_gas", "test_gas"), Quantity.GAS_RATE),
    **dict.fromkeys(("test_oil", "test_water", *RATE_GAUGES), Quantity.LIQUID_RATE),
    **dict.fromkeys(("test_manifold_pressure", *PRESSURE_GAUGES), Quantity.PRESSURE),
}
_MEASURED_ROLES = ("measured", "pressure", *PRESSURE_GAUGES, *RATE_GAUGES)
_LIFT_GAS_ROLES = ("setpoint", "measured", "test_lift_gas")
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
    # In the field's units: max_rate for a well's gas, and the sum of its wells' for a gas supply.
    usual_max: float | None = None
    is_gas_supply: bool = False

    @property
    def tag(self) -> str:
        return self.node.tag

    @property
    def is_test_result(self) -> bool:
        return self.role.startswith("test_")

    @property
    def is_measurement(self) -> bool:
        """A live transmitter's value. A gas supply is one, unless people enter it by hand."""
        if self.is_gas_supply:
            return isinstance(self.node, Tag) and self.node.stale_after != "never"
        return self.role in _MEASURED_ROLES

    @property
    def is_rate(self) -> bool:
        return self.quantity in (Quantity.GAS_RATE, Quantity.LIQUID_RATE)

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
        scale, offset = self._scale_and_offset
        return amount * scale + offset

    @cached_property
    def _scale_and_offset(self) -> tuple[float, float]:
        """Worked out once, since an archive has millions of rows."""
        if self.role == "test_duration":
            return HOURS_IN[self.stated_unit or "h"], 0.0
        if self.quantity is None or self.stated_unit is None:
            return 1.0, 0.0
        zero, one = (
            convert(amount, self.quantity, self.stated_unit, self.units.unit(self.quantity))
            for amount in (0.0, 1.0)
        )
        return one - zero, zero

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
        # Each well's name, for every name that it has had.
        self.well_names = {well.name: well.name for well in settings.wells} | settings.current_names
        max_rates = {well.name: well.max_rate for well in settings.wells}
        self.wells = {
            well.name: self._roles(well.name, well.tags or (), well.max_rate) for well in settings.wells
        }
        self.separators = {
            one.name: self._roles(one.name, one, max(max_rates.values())) for one in historian.separators
        }
        self.limits = {
            limit.name: self._limit(limit, limit.source, max_rates)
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

    def _roles(self, owner: str, section: Iterable[tuple[str, object]], max_rate: float) -> Roles:
        return {
            role: self._point(
                role, owner, node, _QUANTITIES.get(role), max_rate if role in _LIFT_GAS_ROLES else None
            )
            for role, node in section
            if isinstance(node, Node)
        }

    def _limit(self, limit: ConfiguredLimit, node: Node, max_rates: dict[str, float]) -> Point:
        point = self._point("limit", limit.name, node, limit.stream.quantity)
        if not limit.is_gas_supply_tag:
            return point
        return replace(
            point, usual_max=sum(max_rates[well] for well in limit.wells or max_rates), is_gas_supply=True
        )

    def _point(
        self,
        role: str,
        owner: str | None,
        node: Node,
        quantity: Quantity | None,
        usual_max: float | None = None,
    ) -> Point:
        usual: ServerName = "setpoints" if role in _CONTROL_ROLES else "historian"
        server = (node.server or usual) if self._has_two_servers else "historian"
        return Point(role, owner, node, server, quantity, self._units, usual_max)
