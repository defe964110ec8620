"""Reads settings that have not been validated, and passes over whatever is malformed."""

from typing import Any

RawTable = dict[str, Any]


def table_in(parent: RawTable, key: str) -> RawTable:
    found = parent.get(key)
    return found if isinstance(found, dict) else {}


def _items(parent: RawTable, key: str) -> list[tuple[int, Any]]:
    found = parent.get(key)
    return list(enumerate(found)) if isinstance(found, list | tuple) else []


def entries_in(parent: RawTable, key: str) -> list[tuple[int, RawTable]]:
    return [(index, entry) for index, entry in _items(parent, key) if isinstance(entry, dict)]


def texts_in(parent: RawTable, key: str) -> list[tuple[int, str]]:
    return [(index, entry) for index, entry in _items(parent, key) if isinstance(entry, str)]


def name_of(entry: RawTable) -> str | None:
    name = entry.get("name")
    return name if isinstance(name, str) else None
