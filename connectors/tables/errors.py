"""What goes wrong in reading a table."""

from collections.abc import Sequence


class TableError(ValueError):
    """A file or a cell cannot be read. `option` names the reading option that would settle it."""

    def __init__(self, cause: str, option: str | None = None) -> None:
        super().__init__(cause)
        self.option = option


def quoted(value: object) -> str:
    """A cell's content, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(rows: Sequence[int]) -> str:
    """As "rows 4, 9 and 12 more"."""
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"{'row' if len(rows) == 1 else 'rows'} {', '.join(map(str, rows[:10]))}{more}"
