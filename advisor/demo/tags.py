"""The demo plant's tags."""

from datetime import datetime
from typing import NamedTuple

from advisor.field.units import Quantity

NAMESPACE = "urn:plant"
AVAILABLE_GAS = "Field.AvailableGas"
TOTAL_OIL = "Field.Oil"
# Each role of [wells.tags], and what follows the well's name in its tag.
WELL_TAGS = {
    "setpoint": "SP",
    "measured": "PV",
    "test_lift_gas": "Test.LiftGas",
    "test_oil": "Test.Oil",
    "test_gas": "Test.Gas",
    "test_water": "Test.Water",
}
GAUGE_TAGS = {"downhole_pressure": "PDG"}
SURFACE_PRESSURE_TAGS = {"wellhead_pressure": "THP", "casing_pressure": "CHP"}


class TagValue(NamedTuple):
    tag: str
    time: datetime
    value: float
    # Whether the historian keeps it. The server shows the newest sample either way.
    archived: bool = True
    good: bool = True


def node_id(tag: str) -> str:
    return f"nsu={NAMESPACE};s={tag}"


def quantity_of(tag: str) -> Quantity:
    suffix = tag.rpartition(".")[2]
    if suffix in (GAUGE_TAGS | SURFACE_PRESSURE_TAGS).values():
        return Quantity.PRESSURE
    return Quantity.LIQUID_RATE if suffix in ("Oil", "Water") else Quantity.GAS_RATE
