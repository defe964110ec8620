"""The settings file as a plain document, however an editor saved it."""

import logging
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from advisor.field.errors import InputError
from connectors.tables.errors import TableError
from connectors.tables.text import Decoded, decode, read_limited

log = logging.getLogger(__name__)

MAX_SETTINGS_BYTES = 10_000_000
_DEEPEST = 20
# More than the largest field needs. The parser takes a kilobyte for each part of a key's name,
# and the square of their number for one key.
_MOST_KEYS, _MOST_KEY_PARTS = 400_000, 300_000
_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_TOO_DEEP = re.compile(rf"(?m)(?:^|[\[{{,])(?:{_PART}\.){{{2 * _DEEPEST}}}")
_HEADING_OR_DOTTED_KEY = re.compile(rf"(?m)^[ \t]*+\[[^\n\],]*+\]|(?:^|[{{,])(?:{_PART}\.)++{_PART}=")
_HINTS = (
    (r"[“”‘’„]", 'use straight quotes, as "north"'),
    (
        r"[\xa0\u2000-\u200b\u202f\u3000]",
        "the line holds a special space, as pasted from a document: type it again",
    ),
    (r'"[^"]*\\', "write a Windows path in single quotes, as 'C:\\data\\wells.csv'"),
    (
        r"=\s*-?\d+([, ]\d+)+(\.\d+)?\s*(#|$)",
        "write a number with a decimal point and no separator, as 1234.5",
    ),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (r"=\s*[−–]\d", "use a plain minus sign"),
    (r"=\s*(?!true|false|inf|nan)([^\W\d]|\d+[a-z]+\s*(#|$))", "put text in quotes"),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"^\s*\w+\s*:", "write key = value"),
)


def read_document(path: Path) -> dict[str, Any]:
    try:
        decoded = decode(read_limited(path, MAX_SETTINGS_BYTES))
    except TableError as error:
        raise InputError(f"settings file {path}: {error}") from None
    _check_keys(decoded.text, path)
    document = _parse(unicodedata.normalize("NFC", decoded.text), path)
    texts = list(_texts(document, path))
    if decoded.guessed:
        _check_code_page([text for text in texts if not text.isascii()], decoded, path)
    return document


def _check_keys(text: str, path: Path) -> None:
    if _TOO_DEEP.search(text):
        raise InputError(f"settings file {path} nests its keys more than {_DEEPEST} deep")
    parts = accumulate(key[0].count(".") + 1 for key in _HEADING_OR_DOTTED_KEY.finditer(text))
    if text.count("=") > _MOST_KEYS or any(count > _MOST_KEY_PARTS for count in parts):
        raise InputError(
            f"settings file {path} has more than the limit of {_MOST_KEYS:,} keys"
            f" or {_MOST_KEY_PARTS:,} sections: keep many wells in [wells_table]"
        )


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"settings file {path} is not valid TOML: {error}{_explain(error, text)}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"settings file {path} holds a number too long, or a list too deep, to read"
        ) from None


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line[:200]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), None)
    if re.search("overwrite|twice", str(error)):
        hint = "this key or section is given twice; each well starts with [[wells]], in double brackets"
    shown = [] if re.search("(?i)pass|secret|@", line) else [line.strip()]
    return "".join(f"\n  {part}" for part in [*shown, hint] if part)


def _texts(node: Any, path: Path, depth: int = 0) -> Iterator[str]:
    if depth > _DEEPEST:
        raise InputError(f"settings file {path} nests its keys more than {_DEEPEST} deep")
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list):
        for child in [*node, *node.values()] if isinstance(node, dict) else node:
            yield from _texts(child, path, depth + 1)


def _check_code_page(non_ascii: list[str], decoded: Decoded, path: Path) -> None:
    """Comments may be in any code page. Names and tags must come out right."""
    for text in non_ascii:
        if not decoded.vouches_for(text):
            raise InputError(
                f"settings file {path} is in a code page other than Western Windows, in which it would say"
                f" {text[:60]!r}: save it with the encoding UTF-8"
            )
    if non_ascii:
        log.warning("%s is not UTF-8: read as Windows-1252, it says %r", path, non_ascii[0][:60])
