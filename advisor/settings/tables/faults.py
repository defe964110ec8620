"""Collects what is wrong with a file, so that one message can name it all."""

from collections import Counter

from connectors.tables.errors import TableError

_SHOWN = 20
_SHOWN_FOR_ONE_OPTION = 3
_REMEDIES = {
    "accept": "--accept VERDICT for each that marks a good row, or --column verdict= to pass the column over",
    "date_order": "--date-order day-first or --date-order month-first",
    "decimal": "--decimal point or --decimal comma",
    "encoding": "--encoding cp1251, or the file's own code page",
    "repeated_hour": "--repeated-hour first or --repeated-hour second",
    "same_time": "a time of day in the file, or --same-time first, last or all",
    "sheet": "--sheet NAME",
    "skip_incomplete": "--skip-incomplete to leave such rows out",
    "timezone": "--timezone, such as --timezone UTC",
    "unknown_wells": "--unknown-wells keep or --unknown-wells skip",
}


class UnreadableTable(Exception):
    def __init__(self, lines: list[str]) -> None:
        super().__init__("\n  ".join(lines))
        self.lines = lines


class Faults:
    def __init__(self) -> None:
        self._lines: list[tuple[str, int, str]] = []
        self._count: Counter[str | None] = Counter()

    def add(self, error: TableError, row: int = 0, heading: str = "", sheet: str = "") -> None:
        self._count[error.option] += 1
        if self._count[error.option] <= (_SHOWN_FOR_ONE_OPTION if error.option else _SHOWN):
            parts = [
                sheet and f"sheet {sheet}",
                f"row {row}" if row else "",
                heading and f"column {heading[:60]}",
            ]
            place = ", ".join(filter(None, parts))
            remedy = f". Give {_REMEDIES[error.option]}" if error.option else ""
            line = f"{place}: {error}{remedy}" if place else f"{error}{remedy}"
            self._lines.append((sheet, row, " ".join(line.split("\n"))))

    def lines(self) -> list[str]:
        lines = [line for *_, line in sorted(self._lines, key=lambda fault: fault[:2])]
        hidden = self._count.total() - len(lines)
        # Wells side by side share their dates, and so the faults in them.
        return list(dict.fromkeys(lines)) + ([f"and {hidden:,} more"] if hidden > 0 else [])

    def stop_if_any(self) -> None:
        if self._lines:
            raise UnreadableTable(self.lines())
