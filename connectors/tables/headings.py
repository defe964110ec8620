"""Splits a column's heading into its name and its unit."""

import re
import unicodedata
from typing import NamedTuple

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_VOLUME = r"(?:k|mm?|e[36])?(?:[sn]?m3|s?cf|stb|bbls?)|barrels?|barris|ft3"
_THOUSAND = r"(?:x ?)?(?:1000|10\^?3)|mil|milhares|thousands?|k"
_MILLION = r"(?:x ?)?(?:1000000|10\^?6)|milhoes|millions?"
_SCALE = rf"{_THOUSAND}|{_MILLION}|mm?"
_OTHER_UNIT = (
    r"[mk]?b[owlf]?p[dh]|b(?=[/_]d)|(?:kg|t|l|gal)(?=[/_](?:d|h|min|s)\b)|gpm"
    r"|pct|percent|percentage|fraction|frac|fracao|(?:psi|bar|kpa|mpa)[ag]?|kgf"
)
_UNIT_STARTS = re.compile(
    r"%|(?<![a-z0-9])"
    rf"(?:(?:(?:{_SCALE})[ _]*(?:de )?)?(?:{_VOLUME})(?:p?[dh]|day|dia)?|{_OTHER_UNIT})(?![a-z0-9])"
)
_RATE_UNIT = re.compile(
    r"(?<![a-z0-9])"
    rf"(?:(?:(?:{_SCALE}) ?)?(?:{_VOLUME})(?: ?/ ?| per | por |p)?(?:day|dia|d|hr|h)|b[owlf]?pd)\b"
)
_UNIT_HINT = re.compile(r"[a-z]*(?:m\^?3|scf|bbl|stb|1000|10\^[36]|/ ?(?:d|day|dia|h|hr)\b).*")
_SYSTEMS = {"metric|metricas|si": ("sm3/d",), "field|oilfield|imperial": ("mscf/d", "stb/d")}
_SYSTEM_NAMED = r"\b(?:(?:units?|unidades?)\W+(?:{0})|(?:{0}) units)\b"


class Heading(NamedTuple):
    # In small letters, without accents.
    words: tuple[str, ...]
    unit: str | None
    # What stood in brackets, if it does not look like a unit.
    remark: str | None


def folded(text: str) -> str:
    """Without accents, capitals or runs of spaces; m³ becomes m3."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(char for char in letters if not unicodedata.combining(char)).split())


def words_of(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", folded(text)))


def split_heading(heading: str) -> Heading:
    """Reads "Oil (m³/d)", "oil_stb_d", "OilRate" and "Óleo, bbl/d" alike."""
    text = folded(heading[:200])
    if not _UNIT_STARTS.search(text):
        text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]))
    bracketed = [inside.strip() for inside in _BRACKETS.findall(text) if inside.strip()]
    name = _BRACKETS.sub(" ", text)
    units = [inside for inside in bracketed if _UNIT_STARTS.search(inside)]
    remarks = [inside for inside in bracketed if inside not in units]
    if start := _UNIT_STARTS.search(name):
        # "% water" has its unit in front.
        end = start.end() if start[0] == "%" else len(name)
        units.insert(0, name[start.start() : end].strip())
        name = f"{name[: start.start()]} {name[end:]}"
    elif not units and (hint := _UNIT_HINT.search(name)):
        # Passing over a unit that cannot be read would take the column to be in the usual one.
        remarks.append(hint[0])
    return Heading(words_of(name), " ".join(units) or None, " ".join(remarks) or None)


def plain_unit(unit: str) -> str:
    """One spelling for many: "mil m³ por dia" becomes "ksm3/dia", and "stb_d" becomes "stb/d"."""
    text = re.sub(r"[()\[\]{}]|\b(?:std|de|in|em)\b(?=.*\w)", " ", folded(unit).replace("_", " ")).strip(" .")
    text = re.sub(r"barrels?|barris", "bbl", text)
    for scale, prefix in ((_THOUSAND, "k"), (_MILLION, "mm")):
        text = re.sub(rf"^(?:{scale}) *s?(m3|cf)", rf"{prefix}s\1", text)
        text = re.sub(rf"^(?:{scale}) *nm3", f"{prefix}nm3", text)
    text = re.sub(r" p(?:er|or) | +(?=(?:d|day|dia|h|hr|s|min|stb|bbl|s?m3|psi|bar)\b)", "/", text)
    return re.sub(r"/+", "/", text.replace(" ", ""))


def rate_units_in(text: str) -> list[str]:
    """The units of flow that a title or a remark mentions."""
    text = folded(text[:500])
    named = [units for words, units in _SYSTEMS.items() if re.search(_SYSTEM_NAMED.format(words), text)]
    return _RATE_UNIT.findall(text) + [unit for units in named for unit in units]
