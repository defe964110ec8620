"""The text of an Eclipse deck: keywords, and records of items that end in a slash."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import NamedTuple

MAX_FILE_BYTES = 64 * 2**20
# The longest record that is wanted, an axis or a row of pressures, is far shorter.
_MAX_ITEMS = 2000
_MAX_RECORD_CHARACTERS = 200_000
_ITEM = re.compile(r"(?:[0-9]{1,9}\*)?'[^'\n]*'|[^\s,]+")
_REPEAT = re.compile(r"([0-9]{1,9})\*(.*)")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[EeDd][+-]?[0-9]+)?")
_NOT_BLANK = re.compile(r"[^\s,]")


class DeckError(Exception):
    """Names the file, the line if there is one, and the cause."""


class DeckRecord(NamedTuple):
    # Where it starts and ends in the deck's text.
    start: int
    end: int
    # An item left at its default is "".
    items: list[str]


class Deck:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        text = _read_text(path).replace("\r\n", "\n").replace("\r", "\n")
        # Comments go, and whatever follows a slash. Line ends stay, so that lines can still be counted.
        self._text = re.sub(r"/.+", "/", re.sub(r"--.*", "", text))

    def error(self, position: int, cause: str) -> DeckError:
        return DeckError(f"{self.name} line {self.line_at(position)}: {cause}")

    def line_at(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def after_keyword(self, keyword: str) -> list[int]:
        """The position behind each line's first word that is this keyword."""
        pattern = rf"^[ \t]*{keyword}(?!\S)"
        return [found.end() for found in re.finditer(pattern, self._text, re.IGNORECASE | re.MULTILINE)]

    def next_character(self, position: int) -> str:
        """The first that is not blank, or "" at the end of the file."""
        found = _NOT_BLANK.search(self._text, position)
        return found[0] if found else ""

    def record(self, position: int, wanted: str) -> DeckRecord:
        found = _NOT_BLANK.search(self._text, position)
        if found is None:
            raise self.error(position, f"the table is cut short: the file ends before {wanted}")
        start, slash = found.start(), self._text.find("/", found.start())
        if slash < 0:
            raise self.error(start, f"the table is cut short: no / ends {wanted}")
        if slash - start > _MAX_RECORD_CHARACTERS:
            raise self.error(start, f"{wanted} is too long; is a / missing?")
        items: list[str] = []
        for item in _ITEM.findall(self._text, start, slash):
            repeat = _REPEAT.fullmatch(item) if "*" in item else None
            count, item = (int(repeat[1]), repeat[2]) if repeat else (1, item)
            if not 0 < count <= _MAX_ITEMS - len(items):
                raise self.error(start, f"{wanted} repeats an item 0 times, or has over {_MAX_ITEMS:,} items")
            items += [item.strip("' ")] * count
        return DeckRecord(start, slash + 1, items)

    def numbers(self, record: DeckRecord, wanted: str) -> list[float]:
        for item in record.items:
            if not _NUMBER.fullmatch(item):
                fault = f"{item[:30]!r} is not a number" if item else "a value is left at its default"
                raise self.error(record.start, f"in {wanted}, {fault}")
        return [float(item.upper().replace("D", "E")) for item in record.items]


def _read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise DeckError(f"there is no file {path}")
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise DeckError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    if len(content) > MAX_FILE_BYTES:
        raise DeckError(f"{path.name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    # All that counts is ASCII, and Latin-1 takes any byte that a comment may hold.
    return content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
