"""Collects what is wrong with a file, so that one message can name it all."""

from collections import Counter

from advisor.field.errors import InputError
from connectors.tables.errors import TableError

_SHOWN = 20
_SHOWN_FOR_ONE_OPTION = 3
_REMEDIES = {
    "date_order": "--date-order day-first or --date-order month-first",
    "decimal": "--decimal point or --decimal comma",
    "encoding": "--encoding, such as --encoding cp1251",
    "repeated_hour": "--repeated-hour first or --repeated-hour second",
    "same_time": "a time of day in the file, or --same-time first, last or all",
    "sheet": "--sheet NAME",
    "skip_incomplete": "--skip-incomplete to leave such rows out",
    "timezone": "--timezone, such as --timezone UTC",
    "unknown_wells": "--unknown-wells keep or --unknown-wells skip",
}


class Faults:
    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._lines: list[tuple[int, str]] = []
        self._count: Counter[str | None] = Counter()

    def add(self, error: TableError, row: int = 0, heading: str = "") -> None:
        self._count[error.option] += 1
        if self._count[error.option] <= (_SHOWN_FOR_ONE_OPTION if error.option else _SHOWN):
            place = ", ".join(
                filter(None, [f"row {row}" if row else "", heading and f"column {heading[:60]}"])
            )
            remedy = f". Give {_REMEDIES[error.option]}" if error.option else ""
            self._lines.append((row, f"{place}: {error}{remedy}" if place else f"{error}{remedy}"))

    def error(self) -> InputError:
        lines = [" ".join(line.split("\n")) for _, line in sorted(self._lines, key=lambda pair: pair[0])]
        if (hidden := self._count.total() - len(lines)) > 0:
            lines.append(f"and {hidden:,} more")
        return InputError("\n  ".join([f"nothing was imported from {self._file_name}:", *lines]))

    def stop_if_any(self) -> None:
        if self._lines:
            raise self.error()


def listed(rows: list[int]) -> str:
    """As "rows 4, 9 and 12 more"."""
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"{'row' if len(rows) == 1 else 'rows'} {', '.join(map(str, rows[:10]))}{more}"
