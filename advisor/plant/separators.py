"""Which well a shared test separator's tag names."""

from collections.abc import Mapping

from advisor.plant.states import as_text
from advisor.settings.historian import Separator


class SeparatorWells:
    """Letter case and spaces at either end are forgiven, since people key these names in."""

    def __init__(self, separator: Separator, wells: Mapping[str, str]) -> None:
        """`wells` gives each well's name for every name that it has had."""
        aliases = {text.strip(): wells[well] for text, well in separator.well_names.items() if well in wells}
        self._exact = {**wells, **aliases}
        folded: dict[str, set[str]] = {}
        for text, well in self._exact.items():
            folded.setdefault(text.casefold(), set()).add(well)
        self._folded = {text: wells.pop() for text, wells in folded.items() if len(wells) == 1}

    def find(self, value: float | bool | str | None) -> str | None:
        if value is None:
            return None
        return self._exact.get(as_text(value)) or self._folded.get(as_text(value).casefold())
