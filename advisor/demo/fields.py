"""The demo's fields: their true wells, which drift, and the wrong models that the daemon starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from advisor.demo import smooth32, valve_fault
from advisor.demo.curve_wells import CurveWells
from advisor.settings.root import Settings
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Simulator

Document = dict[str, Any]


@dataclass(frozen=True)
class Difference:
    """How a well differs from its description."""

    productivity: float
    # For a curve: the same oil takes 1 / this of the gas.
    lift_efficiency: float
    # Multiplies the water that comes with each unit of oil.
    water: float


@dataclass(frozen=True)
class DemoField:
    # Settings that describe the true wells on the plant's first day.
    document: Callable[[], Document]
    simulator: Callable[[Settings], Simulator]
    has_valve_fault: bool = False

    def differing(self, differences: list[Difference]) -> Document:
        document = self.document()
        wells = zip(document["wells"], differences, strict=True)
        return document | {"wells": [_changed(well, difference) for well, difference in wells]}


FIELDS = {
    "network16": DemoField(valve_fault.true_field, NetworkSimulator, has_valve_fault=True),
    "smooth32": DemoField(smooth32.published, CurveWells),
}


def _changed(well: Document, by: Difference) -> Document:
    water, oil = well["water_cut_pct"] * by.water, 100 - well["water_cut_pct"]
    well = well | {"water_cut_pct": 100 * water / (water + oil)}
    if "completion" in well:
        productivity = well["completion"]["productivity_index"] * by.productivity
        return well | {"completion": well["completion"] | {"productivity_index": productivity}}
    curve, stretch = well["curve"], by.lift_efficiency
    stretched = {
        "c1": curve["c1"] + curve["c4"] * float(np.log(stretch)),
        "c2": curve["c2"] * stretch,
        "c3": curve["c3"] * stretch**2,
        "c4": curve["c4"],
    }
    return well | {"curve": {key: by.productivity * figure for key, figure in stretched.items()}}
