"""Rows keep the name that their well had when they were stored, and are read under the one it has now."""

from collections.abc import Mapping

import sqlalchemy as sa


class RenamedWells(dict[str, str]):
    """From each former name to the current one."""

    def __init__(self, current_names: Mapping[str, str]) -> None:
        super().__init__(current_names)
        self._every: dict[str, list[str]] = {}
        for former, name in current_names.items():
            self._every.setdefault(name, [name]).append(former)

    def current(self, name: str) -> str:
        return self.get(name, name)

    def every(self, name: str) -> list[str]:
        """All the names that this well has had."""
        return self._every.get(self.current(name), [name])

    def column(self, well: sa.ColumnElement[str]) -> sa.ColumnElement[str]:
        return sa.case(self, value=well, else_=well) if self else well
