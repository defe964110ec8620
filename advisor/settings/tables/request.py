"""What a caller wants of a table, and what it already knows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Literal

from advisor.field.units import UnitSystem
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.well_names import WellNames

Bounds = tuple[float, float]


@dataclass(frozen=True)
class TableRequest:
    # A curve is read as tests are, but has no dates, and may give only liquid.
    kind: Literal["tests", "curves"]
    units: UnitSystem
    options: ImportOptions
    # Each known well, with its min_rate and max_rate. Empty if the file is to name the wells.
    wells: Mapping[str, Bounds | None] = field(default_factory=dict)
    zone: tzinfo = UTC
    # Whether to read produced gas and water as well as oil.
    gas_and_water: bool = True

    # Each former name of a known well, with its name now.
    current_names: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def names(self) -> WellNames:
        return WellNames(list(self.wells), self.current_names)

    @property
    def needs_dates(self) -> bool:
        return self.kind == "tests" and self.options.date is None
