"""What the user may say about a file, where the file itself leaves doubt."""

from typing import Literal

from pydantic import Field

from advisor.field.value import Value
from connectors.tables.dates import DateOrder
from connectors.tables.headings import folded
from connectors.tables.numbers import DecimalMark
from connectors.tables.times import RepeatedHour


class ImportOptions(Value):
    """The options of `advisor import-tests`, under the same names."""

    # A figure such as "oil", to its column's heading or number. An empty heading leaves the figure out.
    columns: dict[str, str] = Field(default_factory=dict)
    # A figure, to its unit.
    units: dict[str, str] = Field(default_factory=dict)
    # For a file with no column of wells.
    well: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    repeated_hour: RepeatedHour | None = None
    # Which to take of differing tests with one well and time. "all" sets them a second apart.
    same_time: Literal["first", "last", "all"] | None = None
    # Kept tests are stored as rejected, and count once the settings have their well.
    unknown_wells: Literal["keep", "skip", "refuse"] = "keep"
    skip_incomplete: bool = False
    # The file's verdicts that mark a good row, where its words are not understood.
    accept: tuple[str, ...] = ()
    # The date of every test, for a file with no column of dates.
    date: str | None = None
    # Headings of columns to pass over.
    ignore: tuple[str, ...] = ()

    def ignores(self, heading: str) -> bool:
        return folded(heading) in map(folded, self.ignore)
