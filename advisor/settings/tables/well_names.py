"""Matches the names in a file to the wells of the settings."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from connectors.tables.headings import folded


def _essence(name: str) -> tuple[str, ...]:
    """The same for "w-01" and "W1", but not for "1-11" and "11-1"."""
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+|[^\w\s\-./–]", folded(name)))


class WellNames:
    def __init__(self, names: Sequence[str], current_names: Mapping[str, str] | None = None) -> None:
        """`current_names` leads from each former name to the well's name now."""
        self._wells = {**(current_names or {}), **{name: name for name in names}}
        self._exact = {unicodedata.normalize("NFC", name): well for name, well in self._wells.items()}
        self._alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._numbered: dict[float, set[str]] = defaultdict(set)
        for name, well in self._wells.items():
            self._alike[_essence(name)].append(name)
            if re.fullmatch(r"\d+(\.\d+)?", name, re.ASCII):
                self._numbered[float(name)].add(well)

    def numbered(self, number: float) -> list[str]:
        """The wells whose name a workbook would store as this number."""
        return sorted(self._numbered.get(number, ()))

    def match(self, written: str) -> str | None:
        if exact := self._exact.get(unicodedata.normalize("NFC", written)):
            return exact
        alike = self._alike.get(_essence(written), [])
        same_letters = [name for name in alike if name.casefold() == written.casefold()]
        found = ({self._wells[name] for name in names} for names in (same_letters, alike))
        return next((wells.pop() for wells in found if len(wells) == 1), None)
