"""Yes or no, as people write it."""

from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Cell, as_text

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "sim", "s", "verdadeiro"), True),
    **dict.fromkeys(("false", "no", "n", "0", "nao", "falso"), False),
}


def read_flag(cell: Cell) -> bool | None:
    if is_missing(cell):
        return None
    flag = _FLAGS.get(folded(as_text(cell)))
    if flag is None:
        raise TableError(f"{quoted(cell)} is neither yes nor no")
    return flag
