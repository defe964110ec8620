"""Reads the settings file."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from advisor.field.errors import InputError
from advisor.settings.root import Settings


def load_settings(path: Path) -> Settings:
    return parse_settings(tomllib.loads(path.read_text(encoding="utf-8-sig")), path.resolve().parent)


def parse_settings(document: dict[str, Any], folder: Path) -> Settings:
    try:
        return Settings.model_validate({**document, "folder": folder}, context={"folder": folder})
    except ValidationError as error:
        raise InputError(str(error)) from error
