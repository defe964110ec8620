"""One report of everything that is wrong with the settings, in the file's own terms."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from advisor.field.errors import InputError

KeyPath = tuple[str | int, ...]
MISSING = "is required"
_MOST_SHOWN = 100
_UNKNOWN_KEY = "unknown key"
_NAMED_ENTRIES = {
    "wells": "well",
    "groups": "group",
    "manifolds": "manifold",
    "separators": "separator",
    "compressors": "compressor",
}
_MAY_HOLD_A_SECRET = re.compile("password|url|secret|token")
_WORDING = {
    "missing": MISSING,
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "path_type": "must be a path in quotes",
    "tuple_type": "must be a list, as [a, b], or sections in double brackets",
    "dict_type": "must be a table, as {{ key = value }}, or a section in single brackets",
    "model_type": "must be a table, as {{ key = value }}, or a section in single brackets",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "string_too_short": "must not be empty",
    "string_too_long": "is longer than the limit of {max_length} characters",
    "too_short": "needs at least {min_length}",
    "too_long": "has more than the limit of {max_length}",
}


@dataclass(frozen=True)
class SettingsProblem:
    path: KeyPath
    cause: str


class SettingsError(InputError):
    def __init__(self, source: str, lines: Sequence[str]) -> None:
        shown = [re.sub(r"[\0-\x1f]", "?", line) for line in lines[:_MOST_SHOWN]]
        if len(lines) > _MOST_SHOWN:
            shown.append(f"and {len(lines) - _MOST_SHOWN} more")
        count = "1 error" if len(lines) == 1 else f"{len(lines)} errors"
        super().__init__("\n  ".join([f"{count} in {source}:", *shown]))


def closest(word: str, known: Iterable[str]) -> str | None:
    spellings = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:200].casefold().replace("-", "_"), spellings, n=1, cutoff=0.65)
    longer = [name for name in spellings if len(word) > 2 and name.startswith(word.casefold())]
    return spellings[(matches or longer)[0]] if matches or longer else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    match = closest(word, known)
    return f"; did you mean {match}?" if match else ""


def key_path(path: KeyPath) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key[:100]}" for key in path).removeprefix(".")


def describe(problem: SettingsProblem, document: Any) -> str:
    """As "wells[2].max_rate (well W3): is required"."""
    owner, node, section = "", document, ""
    for key in problem.path:
        if isinstance(key, int) and isinstance(node, list | tuple) and key < len(node):
            node = node[key]
            if section in _NAMED_ENTRIES and isinstance(node, dict) and isinstance(node.get("name"), str):
                owner = f" ({_NAMED_ENTRIES[section]} {node['name'][:100]})"
        else:
            section, node = str(key), node.get(key) if isinstance(node, dict) else None
    return f"{key_path(problem.path)}{owner}: {problem.cause}" if problem.path else problem.cause


def problems_of(
    error: ValidationError,
    model: type[BaseModel],
    prefix: KeyPath = (),
    top_keys: Iterable[str] | None = None,
) -> list[SettingsProblem]:
    """`top_keys` are the keys to suggest at the top level, if not the model's own."""
    details = [(_path_of(detail), detail) for detail in error.errors(include_url=False)]
    # A list whose entries all failed is also called too short.
    parents = {path[:length] for path, _ in details for length in range(len(path))}
    problems, meant = list[SettingsProblem](), set()
    for path, detail in details:
        if detail["type"] == "extra_forbidden" and len(problems) > _MOST_SHOWN:
            # Only counted, so the slow search for what was meant is saved.
            problems.append(SettingsProblem(path, _UNKNOWN_KEY))
        elif detail["type"] == "extra_forbidden":
            known = (
                top_keys
                if len(path) == 1 and top_keys
                else _keys_at(model, tuple(key for key in path[:-1] if isinstance(key, str)))
            )
            problems.append(SettingsProblem(path, unknown_key(path, known, model)))
            meant.add((*path[:-1], closest(str(path[-1]), known)))
        elif detail["type"] != "too_short" or path not in parents:
            problems.append(SettingsProblem(path, _cause(path, detail)))
    return [
        SettingsProblem((*prefix, *problem.path), problem.cause)
        for problem in dict.fromkeys(problems)
        if problem.path not in meant or problem.cause != MISSING
    ]


def unknown_key(path: KeyPath, known: Iterable[str], model: type[BaseModel]) -> str:
    key, known = str(path[-1]), list(known)
    # A key typed below the wrong heading is as common as a misspelt one.
    homes = [home for home, keys in _all_sections(model) if key in keys and home]
    if homes and not get_close_matches(key.casefold(), known, cutoff=0.85):
        return f"{_UNKNOWN_KEY} here; it belongs under {' or '.join(homes[:3])}"
    return _UNKNOWN_KEY + (did_you_mean(key, known) or f"; the keys here are {', '.join(known)}")


def _path_of(detail: ErrorDetails) -> KeyPath:
    """Without the names that pydantic gives to the members of a union."""
    *inner, last = detail["loc"] or ("",)
    keep_last = detail["type"] == "extra_forbidden" or not _is_union_member(last)
    return (*(key for key in inner if not _is_union_member(key)), *([last] if keep_last else []))


def _is_union_member(key: str | int) -> bool:
    return isinstance(key, str) and bool(re.fullmatch(r"<\w+>|.*\[.*\]|bool|int|str|float|", key))


def _cause(path: KeyPath, detail: ErrorDetails) -> str:
    kind, given = detail["type"], detail["input"]
    if kind not in _WORDING:
        return detail["msg"].removeprefix("Value error, ")
    cause = _WORDING[kind].format(**detail.get("ctx", {}))
    if (
        not isinstance(given, str | int | float)
        or _MAY_HOLD_A_SECRET.search(key_path(path))
        or "string_too" in kind
    ):
        return cause
    if isinstance(given, str) and kind in ("float_type", "int_type", "bool_type"):
        cause += " without quotes"
    shown = str(given).lower() if isinstance(given, bool) else repr(given)
    return f"{cause}, not {shown[:60]}"


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


@cache
def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    models = [model]
    for key in path:
        fields = [one.model_fields[str(key)] for one in models if key in one.model_fields]
        # The names in a table such as flowlines are no fields.
        models = [inner for field in fields for inner in models_in(field.annotation)] or models
    return list(dict.fromkeys(key for one in models for key in one.model_fields))


@cache
def _all_sections(model: type[BaseModel]) -> list[tuple[str, Iterable[str]]]:
    return list(_sections(model))


def _sections(model: type[BaseModel]) -> Iterator[tuple[str, Iterable[str]]]:
    for key, field in model.model_fields.items():
        for inner in models_in(field.annotation) if key != "lift_tables" else ():
            yield (f"[[{key}]]" if get_origin(field.annotation) is tuple else f"[{key}]"), inner.model_fields
            for subkey, subfield in inner.model_fields.items():
                if subkey in ("tags", "completion", "fluid"):
                    for innermost in models_in(subfield.annotation):
                        yield f"[{key}.{subkey}]", innermost.model_fields
