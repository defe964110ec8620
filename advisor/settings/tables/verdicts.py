"""The file's own word on which rows are good. Passing over such a column would take in what was rejected."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from advisor.settings.tables.options import ImportOptions
from connectors.tables.errors import TableError, quoted
from connectors.tables.flags import as_flag, is_foreign_flag
from connectors.tables.headings import folded, words_of
from connectors.tables.numbers import is_missing
from connectors.tables.rows import Cell, as_text

# By their stems, which many languages share.
_GOOD = (
    r"valid\w*|valide\w*|gultig|geldig|gyldig|ac+ept\w*|aceit[oa]\w*|aceptad\w|akzeptiert|ap+ro[vb]\w*|approuv\w*"
    r"|good|ok|okay|pass(?:ed)?|use[dt]?|usable|usar|keep|kept|inclu[di]\w*|confirm\w*|verifi\w*|checked|final"
    r"|representativ\w*|reliable|conforme?|bo[mna]|bonne|buen[oa]|gut|correct\w?|годен|годн\w+|принят\w?|有效|合格"
)
_BAD = (
    r"reje[ct]+\w*|rejeit\w*|rechaz\w*|re(?:pro[vb]|cus|fus)\w*|(?:dis|des)(?:card|cart|ap+ro[vb])\w*|exclu\w*"
    r"|void(?:ed)?|cancel\w*|an+ul\w*|abort\w*|ignor\w*|delete\w*|verworfen|abgelehnt|ditolak|брак\w*|отклон\w*"
    r"|无效|作废"
)
# Bad only where they are all that the cell says: "bad weather" is no verdict.
_BAD_ALONE = (
    r"bad|fail(?:ed)?|nok|ko|ruim|mal[oa]|mauvais|schlecht|forecast|estimated?|planned|superseded"
    r"|suspect|doubtful|questionable|unreliable"
)
# Not verdicts, but what a column headed "Status" says of a test that was taken as usual.
_USUAL = (
    r"flowing|producing|produzindo|open|aberto|online|on|active|normal|stable|steady|complete\w*|done|test\w*"
)
_NOT = r"(?:not|no|non|nao|nicht|do not|don t|dont|tidak|не) ?|in|un|u|on|不|无"
_NEUTRAL_HEADING = re.compile(
    r"status|statut|estado|estatus|situac\w*|etat|state|verdict|veredi\w*|result\w*|outcome|decision|disposition"
    r"|quali\w*|calidad|q[ac]|qa qc|(?:\w+ )?flag|review\w*|статус|качество|状态"
)
_FILLERS = frozenset(
    ("test", "teste", "prueba", "essai", "is", "was", "the", "data", "do", "de", "la", "du", "code", "y", "n")
)
# Columns that change from test to test and judge nothing, by stems that many languages share.
_OTHER_HEADING = re.compile(
    r"remark|remarq|com+ent|not[ae]|obs|o?perat|operad|separa|meth?od|t[iy]p|shift|turno|respons|\bby\b"
    r"|операт|сепарат|метод|тип|смена|коммент|примеч"
)
_MOST_VERDICTS = 12
# Of words that are not understood, more kinds than this are names or remarks.
_MOST_UNKNOWN_VERDICTS = 3


@dataclass(frozen=True)
class VerdictColumn:
    # What "yes" says of a row; None where the heading does not tell.
    yes_is_good: bool | None
    # Every cell must be understood. In remarks, only those that reject their row count.
    strict: bool
    # Whether 1 and 0 are yes and no. Under "Status" they may be codes.
    counts_digits: bool = False

    def is_good(self, cell: Cell, options: ImportOptions) -> bool:
        if is_missing(cell):
            return True
        text = as_text(cell)
        if self.strict and options.accept:
            return folded(text) in map(folded, options.accept)
        verdict = _verdict(text)
        if not self.strict:
            return verdict is not False
        flag = True if text in "xX" and self.yes_is_good is False else as_flag(cell)
        if flag is not None and self.yes_is_good is not None and (self.counts_digits or not text.isdigit()):
            return flag == self.yes_is_good
        if verdict is None and not re.fullmatch(_USUAL, folded(text)):
            raise TableError(f"{quoted(text)} may be a verdict on the row, but is not understood", "accept")
        return verdict is not False


def verdict_column(
    heading: str, cells: Collection[Cell], *, named: bool, language_is_known: bool, varies: Callable[[], bool]
) -> VerdictColumn | None:
    """`cells` are the column's distinct ones; `named` is whether an option calls it the verdict.

    `varies` tells whether the cells differ among one well's rows, as those of a pad or a reservoir do not.
    """
    words = _without_fillers(heading)
    texts = [as_text(cell) for cell in cells if not is_missing(cell)]
    flags = {as_flag(text) for text in texts}
    are_flags = None not in flags
    # "Use for allocation" over yes and no is a verdict; "Approved by" over names is none.
    says = (
        _verdict(words)
        if not are_flags
        else _verdict(words.partition(" ")[0]) or _verdict(words, loosely=True)
    )
    if named or (says is not None and (are_flags or " " not in words) and texts):
        return VerdictColumn(says is not False, strict=True, counts_digits=True)
    if _NEUTRAL_HEADING.fullmatch(words):
        return VerdictColumn(None if words.endswith("flag") else True, strict=True)
    if {_verdict(word) for word in words.split()} == {True, False}:
        return VerdictColumn(None, strict=True)
    verdicts = {_verdict(text) for text in texts}
    is_two_sided = {True, False} <= verdicts or any(_negations(texts))
    is_foreign = not language_is_known or not words.isascii() or any(map(is_foreign_flag, texts))
    # One word of praise, or words that cannot be read at all: the others may reject their rows.
    is_in_doubt = (
        (True in verdicts or is_foreign)
        and False not in verdicts
        and 1 < len(texts) <= _MOST_UNKNOWN_VERDICTS
        and not any(char.isdigit() for text in texts for char in text)
        and not _OTHER_HEADING.search(words)
        and (flags == {True, False} or varies())
    )
    if (is_two_sided or is_in_doubt) and len(texts) <= _MOST_VERDICTS and all(map(_is_short, texts)):
        return VerdictColumn(None, strict=True)
    return VerdictColumn(None, strict=False) if False in verdicts else None


def is_verdict_heading(heading: str) -> bool:
    words = _without_fillers(heading)
    return bool(_NEUTRAL_HEADING.fullmatch(words)) or _verdict(words, loosely=True) is not None


def _without_fillers(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    return " ".join(word for word in words_of(spaced) if word not in _FILLERS)


@lru_cache(maxsize=4096)
def _verdict(text: str, *, loosely: bool = False) -> bool | None:
    """By its first clause, as in "Rejected: meter fault". `loosely`, good words may be followed by others."""
    clause = _without_fillers(re.split(r"[,;:(.]| [-–] ", text)[0]).removeprefix("do ")
    if re.match(rf"(?:{_BAD}|(?:{_NOT})(?:{_GOOD}))\b", clause) or re.fullmatch(_BAD_ALONE, clause):
        return False
    return True if re.fullmatch(rf"(?:{_GOOD})(?: .*)?" if loosely else _GOOD, clause) else None


def _negations(texts: Sequence[str]) -> Iterator[str]:
    """In any language, a word beside its own negation."""
    words = {" ".join(words_of(text)) for text in texts[: _MOST_VERDICTS + 1]}
    for word in words:
        if (start := re.match(_NOT, word)) and len(rest := word[start.end() :]) > 1 and rest in words:
            yield word


def _is_short(text: str) -> bool:
    return text.count(" ") < 3
