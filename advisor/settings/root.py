"""The whole settings file."""

import hashlib
import json
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from advisor.field.compressors import Compressor
from advisor.field.lift_table import LiftTable
from advisor.field.prices import Prices
from advisor.field.units import UnitSystem
from advisor.field.value import Name, Value
from advisor.field.wells import Well
from advisor.settings.advice import AdviceSettings, OptimizerSettings, ScheduleSettings
from advisor.settings.calibration import CalibrationSettings
from advisor.settings.database import DatabaseSettings
from advisor.settings.historian import HistorianSettings
from advisor.settings.limits import ConfiguredLimit, FieldLimits, Group
from advisor.settings.logging import LogSettings
from advisor.settings.notifications import NotificationSettings
from advisor.settings.simulator import SimulatorSettings
from advisor.settings.tags import WellTags
from advisor.settings.web import WebSettings
from advisor.settings.writes import WriteSettings

MAX_WELLS = 5000
# Changing these makes no advice wrong.
_OPERATIONAL_SECTIONS = {"folder", "database", "web", "logging", "schedule", "notifications"}


class FieldSettings(Value):
    name: Name = "field"
    units: UnitSystem
    timezone: str = "UTC"
    currency: Name = "$"

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone, such as "UTC" or "America/Sao_Paulo"') from None
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class WellSettings(Well):
    # What is stored under these names is this well's.
    former_names: tuple[Name, ...] = ()
    tags: WellTags | None = None


class Settings(Value):
    # The settings file's folder. The loader sets it; it is no key of the file.
    folder: Path = Field(default_factory=Path.cwd)
    field: FieldSettings
    prices: Prices
    limits: FieldLimits
    groups: tuple[Group, ...] = ()
    wells: tuple[WellSettings, ...] = Field(min_length=1, max_length=MAX_WELLS)
    simulator: SimulatorSettings = SimulatorSettings()
    compressors: tuple[Compressor, ...] = Field(default=(), max_length=100)
    calibration: CalibrationSettings = CalibrationSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    advice: AdviceSettings = AdviceSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    historian: HistorianSettings | None = None
    database: DatabaseSettings = DatabaseSettings()
    web: WebSettings = WebSettings()
    writes: WriteSettings = WriteSettings()
    notifications: NotificationSettings = NotificationSettings()
    logging: LogSettings = LogSettings()
    # What the files named by lift_table hold. The loader reads them; this is no key of the file.
    lift_tables: dict[str, LiftTable] = Field(default_factory=dict)

    @field_validator("wells")
    @classmethod
    def _one_well_to_a_name(cls, wells: tuple[WellSettings, ...]) -> tuple[WellSettings, ...]:
        holders = {well.name: well.name for well in wells}
        for well in wells:
            for former in well.former_names:
                if (holder := holders.setdefault(former, well.name)) != well.name:
                    raise ValueError(
                        f"{former} is in the former_names of {well.name}, but also names {holder}"
                    )
        return wells

    @property
    def current_names(self) -> dict[str, str]:
        """Each former name, with the name that its well has now."""
        return {
            former: well.name for well in self.wells for former in well.former_names if former != well.name
        }

    def configured_limits(self) -> list[ConfiguredLimit]:
        """The field's limits, lift gas first, then each group's."""
        return self.limits.configured() + [limit for group in self.groups for limit in group.configured()]

    def advice_document(self) -> dict[str, Any]:
        """The sections that bear on advice, as JSON that validates as Settings again.

        Defaults are left out, so that a release with a new key keeps the fingerprint.
        """
        return self.model_dump(mode="json", exclude=_OPERATIONAL_SECTIONS, exclude_defaults=True)

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.advice_document(), sort_keys=True).encode()).hexdigest()[:16]
