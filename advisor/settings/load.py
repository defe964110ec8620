"""Reads the settings file, and reports all its errors at once."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from advisor.settings.cross_checks import cross_check
from advisor.settings.errors import MISSING, SettingsError, SettingsProblem, problems_of, unknown_key
from advisor.settings.expansion import SHORTHAND_SECTIONS, Expansion
from advisor.settings.lift_tables import read_lift_tables
from advisor.settings.root import MAX_WELLS, Settings
from advisor.settings.toml_file import read_document

_SET_BY_LOADER = ("folder", "lift_tables")
_SECTIONS = [*(key for key in Settings.model_fields if key not in _SET_BY_LOADER), *SHORTHAND_SECTIONS]


def load_settings(path: Path) -> Settings:
    """Raises InputError."""
    return _validated(read_document(path), path.absolute().parent.resolve(), str(path), _SET_BY_LOADER)


def parse_settings(document: dict[str, Any], folder: Path) -> Settings:
    """Relative paths start at `folder`, and stored settings bring their lift tables. Raises InputError."""
    return _validated(document, folder, "the settings", ("folder",))


def _validated(written: dict[str, Any], folder: Path, source: str, refused: tuple[str, ...]) -> Settings:
    expansion = Expansion(written, folder)
    document, problems, settings = expansion.document, [], None
    if isinstance(document.get("wells"), list) and len(document["wells"]) > MAX_WELLS:
        raise SettingsError(source, [f"wells: there are more than the limit of {MAX_WELLS:,}"])
    problems += [
        SettingsProblem((key,), unknown_key((key,), _SECTIONS, Settings))
        for key in refused
        if key in document
    ]
    lift_tables, unreadable = read_lift_tables(document, folder)
    problems += unreadable
    try:
        loaded = {**document, "folder": folder, "lift_tables": lift_tables}
        settings = Settings.model_validate(loaded, context={"folder": folder})
    except ValidationError as error:
        problems += problems_of(error, Settings, top_keys=_SECTIONS)
    problems += cross_check(document, wells_complete=expansion.complete)
    if not expansion.complete:
        problems = [problem for problem in problems if not _follows_from_bad_table(problem)]
    if (problems := expansion.problems + problems) or settings is None:
        raise SettingsError(source, list(dict.fromkeys(map(expansion.describe, problems))))
    return settings


def _follows_from_bad_table(problem: SettingsProblem) -> bool:
    return problem.path == ("wells",) or (
        problem.path[:1] == ("wells",) and problem.cause.startswith(MISSING)
    )
