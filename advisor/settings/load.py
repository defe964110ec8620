"""Reads the settings file, and reports all its errors at once."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from advisor.settings.cross_checks import cross_check
from advisor.settings.errors import Problem, SettingsError, describe, problems_of, unknown_key
from advisor.settings.root import Settings
from advisor.settings.toml_file import read_document

_SECTIONS = [key for key in Settings.model_fields if key != "folder"]


def load_settings(path: Path) -> Settings:
    """Raises InputError."""
    return _validated(read_document(path), path.resolve().parent, str(path))


def parse_settings(document: dict[str, Any], folder: Path) -> Settings:
    """Relative paths start at `folder`. Raises InputError."""
    return _validated(document, folder, "the settings")


def _validated(document: dict[str, Any], folder: Path, source: str) -> Settings:
    problems = []
    if "folder" in document:
        problems.append(Problem(("folder",), unknown_key(("folder",), _SECTIONS, Settings)))
    settings = None
    try:
        settings = Settings.model_validate({**document, "folder": folder}, context={"folder": folder})
    except ValidationError as error:
        problems += problems_of(error, Settings, top_keys=_SECTIONS)
    problems += cross_check(document)
    if problems or settings is None:
        raise SettingsError(source, [describe(problem, document) for problem in problems])
    return settings
