"""Which tags make up each well's record, and the keys under which what they gave is stored.

A key is made of a tag and its unit, and not of the well's name. So a renamed well keeps its record, and what
was read from a tag that has since been corrected is no longer found.
"""

import hashlib

from advisor.field.gauge_steps import Gauge
from advisor.field.units import UnitSystem
from advisor.gauges.record import GAS_ROLES, GAUGES, RECORDED_ROLES
from advisor.settings.root import Settings, WellSettings

# All that matters of a well without gauges is its gas, which its neighbours' gauges may show.
_NEIGHBOUR_ROLES = (*GAS_ROLES, "shut_in")


def gauges_of(well: WellSettings) -> list[Gauge]:
    return [gauge for gauge in GAUGES if getattr(well.tags, gauge, None)]


def record_sources(settings: Settings) -> dict[str, dict[str, str]]:
    """Well to role to key, if any well has a gauge."""
    if not any(gauges_of(well) for well in settings.wells):
        return {}
    return {
        well.name: {
            role: digest(_identity(well, role, settings.field.units), settings.field.units.value)
            for role in (RECORDED_ROLES if gauges_of(well) else _NEIGHBOUR_ROLES)
            if getattr(well.tags, role, None)
        }
        for well in settings.wells
    }


def step_source(well: WellSettings, gauge: Gauge, units: UnitSystem) -> str:
    return digest(*(_identity(well, role, units) for role in (gauge, *GAS_ROLES)))


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _identity(well: WellSettings, role: str, units: UnitSystem) -> tuple[object, ...]:
    if (node := getattr(well.tags, role, None)) is None:
        return ()
    return role, node.tag, getattr(node, "when", None) or node.unit or units.value
