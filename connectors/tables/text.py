"""Bytes to text, whatever editor or spreadsheet saved them."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from connectors.tables.errors import TableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' Western page first, since it wins ties; then DOS, the Mac and Windows elsewhere.
_CODE_PAGES = (
    *("cp1252", "cp850", "mac-roman", "cp1250", "cp1251", "cp1254", "cp1256", "cp1253", "cp1257", "cp1255"),
    *("cp874", "cp866", "gb18030", "cp932", "cp949", "cp950"),
)
_SAMPLE_BYTES = 1_000_000


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    # Nothing in the file names its code page, so letters outside ASCII may be wrong.
    guessed: bool = False
    # The guess rests only on how common the letters are: good enough for a message, but not for a name.
    by_statistics: bool = False

    def vouches_for(self, name: str) -> bool:
        return not self.guessed or name.isascii() or (looks_western(name) and not self.by_statistics)


def read_limited(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise TableError("there is no such file") from None
    except (OSError, ValueError) as error:
        cause = (
            "it is a folder" if isinstance(error, IsADirectoryError) else getattr(error, "strerror", error)
        )
        raise TableError(f"it cannot be read: {cause}") from None
    check_size(len(content), most_bytes)
    return content


def check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise TableError(f"it is larger than the limit of {most_bytes // 10**6} MB")


def decode(content: bytes, encoding: str | None = None, expected_words: Collection[str] = ()) -> Decoded:
    """Lines end in \\n. Of the code pages, the one that spells most `expected_words` is taken."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    certain = marked or encoding or _unmarked_utf16(content)
    try:
        name, text = certain or "utf-8", content.decode(certain or "utf-8")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        if certain:
            raise TableError(f"line {line} is not valid {certain}", None if marked else "encoding") from None
        if (mended := _utf8_with_strays(content)) is not None:
            return Decoded(_tidy(mended), "utf-8 and cp1252", guessed=True)
        name, by_statistics = _best_code_page(content, expected_words)
        return Decoded(_tidy(content.decode(name, errors="replace")), name, True, by_statistics)
    except (LookupError, ValueError):
        raise TableError(f"{encoding!r} is not a text encoding, such as cp1252", "encoding") from None
    return Decoded(_tidy(text), name)


def _tidy(text: str) -> str:
    # Files joined together carry a mark at each joint, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise TableError(f"it is not a text file: line {line} holds a NUL character")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(len(start) / 8, 1) or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_with_strays(content: bytes) -> str | None:
    """A UTF-8 file to which an older program has added a letter or two."""
    text = content.decode("utf-8", errors="surrogateescape")
    sample = text[:_SAMPLE_BYTES]
    if not 0 < len(re.findall("[\udc80-\udcff]", sample)) <= len(re.findall("[\xa0-\xff]", sample)):
        return None
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _best_code_page(content: bytes, expected_words: Collection[str]) -> tuple[str, bool]:
    """And whether statistics chose it.

    Known words come first, since a table has little text: charset-normalizer alone gets half of the Western
    files of tests/benchmarks/code_pages.py wrong. It is asked about other alphabets that no word explains.
    """
    words = {_comparable(word) for word in expected_words if not word.isascii()}
    lines = dict.fromkeys(line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:1000])

    def words_spelt(code_page: str) -> int:
        text = _comparable(sample.decode(code_page, errors="replace"))
        return sum(word in text for word in words)

    best = max(_CODE_PAGES, key=words_spelt)
    if words_spelt(best) or not re.search(rb"[\x80-\xff]{4}", sample):
        return best, False
    from charset_normalizer import from_bytes

    # Only the words, as figures would drown them.
    prose = b" ".join(dict.fromkeys(word for word in re.split(rb"[\0-@]+", sample) if not word.isascii()))
    likeliest = from_bytes(prose, cp_isolation=list(_CODE_PAGES)).best()
    return (likeliest.encoding, True) if likeliest else (best, False)


def _comparable(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def looks_western(text: str) -> bool:
    """Whether text read as Windows-1252 is believable. Other code pages come out as "Ñêâ" or "£ódŸ"."""
    if re.search(r"[^\0-\x7f]{4}|[À-ÿ]{3}|[\ufffd¡-¦¨¬¯¶¸¼-¿×÷ƒ†‡ˆ‰‹›˜]|Ã[\x80-¿]|‚|„", text):
        return False
    return not re.search(r"[a-zß-ÿ][À-ÞŸŒŠŽ]|[^\W\d][§©®±³¹][a-zß-ÿ]", text)
