"""The [wells_table] and [curves_table] sections, which take the reading options of the commands as keys."""

import re

from pydantic import Field, StrictBool

from advisor.field.value import Value
from advisor.settings.tables.options import ImportOptions
from advisor.settings.types import SettingsPath
from connectors.tables.numbers import DecimalMark


class TableSource(Value):
    file: SettingsPath
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    # Headings of columns that are no keys, such as remarks.
    ignore: tuple[str, ...] = ()
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)

    def options(self) -> ImportOptions:
        return ImportOptions(**self.model_dump(exclude={"file"}))


class CurvesSource(TableSource):
    well: str | None = None
    accept: tuple[str, ...] = ()
    skip_incomplete: StrictBool = False


def as_keys(message: str, section: str) -> str:
    """The reader names options as the commands spell them: --unit oil=m3/d is `units.oil = "m3/d"` here."""
    for option, key in (
        (r"--(column|unit) (\w+)=([^\s,;]*)", r'\1s.\2 = "\3"'),
        (r"--(sheet|encoding|decimal|well) (\w+)", r'\1 = "\2"'),
        (r"--accept (\w+)", r'accept = ["\1"]'),
        (r"--skip-incomplete", "skip_incomplete = true"),
        (r"--(column|unit)\b", r"\1s"),
        (r"--well\b", "well"),
    ):
        message = re.sub(option, f"{section}.{key}", message)
    return message
