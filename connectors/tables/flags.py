"""Yes or no, as people write it."""

from connectors.tables.errors import TableError, quoted
from connectors.tables.headings import folded
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Cell, as_text

_OTHER_YES = "si verdadero oui vrai ja wahr ya evet tak да истина 是 نعم ✓ ✔"
_OTHER_NO = "non faux nein nei nee falsch tidak hayır nie нет ложь 否 لا ✗ ✘"
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "sim", "s", "verdadeiro", *_OTHER_YES.split()), True),
    **dict.fromkeys(("false", "no", "n", "0", "nao", "falso", *_OTHER_NO.split()), False),
}


def as_flag(cell: Cell) -> bool | None:
    return _FLAGS.get(folded(as_text(cell)))


def is_foreign_flag(text: str) -> bool:
    """Yes or no in a language whose headings are not known."""
    return folded(text) in {*_OTHER_YES.split(), *_OTHER_NO.split()} - {"si", "verdadero"}


def read_flag(cell: Cell) -> bool | None:
    if is_missing(cell):
        return None
    flag = as_flag(cell)
    if flag is None:
        raise TableError(f"{quoted(cell)} is neither yes nor no")
    return flag
