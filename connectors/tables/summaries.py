"""The labels of rows that sum up other rows."""

import re
from functools import lru_cache

from connectors.tables.headings import folded

_WORD = (
    r"(?:sub-?)?(?:totals?|totais|totales)|sum|soma|suma|averages?|avg|mean|median|media|promedio"
    r"|moyenne|summe|gesamt|mittel(?:wert)?|durchschnitt|jumlah|rata-rata|итого|всего|средн\w+|合计|小计|平均值?"
)
_ALONE = re.compile(rf"(?:grand )?(?:{_WORD})(?: geral| general)?[.:]?")
_AT_AN_END = re.compile(rf"\W*(?:{_WORD})(?:\W.*)?|.*\W(?:{_WORD})\W*")
_MOST_WORDS = 5


@lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """ "Total" or "Average", and nothing else."""
    return bool(_ALONE.fullmatch(folded(label[:100])))


@lru_cache(maxsize=4096)
def names_a_summary(label: str) -> bool:
    """Also "North 1 Total" and "Average for March"."""
    return label.count(" ") < _MOST_WORDS and bool(_AT_AN_END.fullmatch(folded(label[:100])))
