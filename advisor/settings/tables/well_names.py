"""Matches the names in a file to the wells of the settings."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from connectors.tables.headings import folded


def _essence(name: str) -> tuple[str, ...]:
    """The same for "w-01" and "W1", but not for "1-11" and "11-1"."""
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+|[^\w\s\-./–]", folded(name)))


class WellNames:
    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {unicodedata.normalize("NFC", name): name for name in names}
        self._alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._numbered: dict[float, list[str]] = defaultdict(list)
        for name in names:
            self._alike[_essence(name)].append(name)
            if re.fullmatch(r"\d+(\.\d+)?", name, re.ASCII):
                self._numbered[float(name)].append(name)

    def numbered(self, number: float) -> list[str]:
        """The wells whose name a workbook would store as this number."""
        return self._numbered.get(number, [])

    def match(self, written: str) -> str | None:
        if exact := self._exact.get(unicodedata.normalize("NFC", written)):
            return exact
        alike = self._alike.get(_essence(written), [])
        same_letters = [name for name in alike if name.casefold() == written.casefold()]
        return next((names[0] for names in (same_letters, alike) if len(names) == 1), None)
