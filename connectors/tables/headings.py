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
    r"[mk]?b[owlf]?p[dh]|mm?pcs?d|b(?=[/_]d)|(?:kg|t|l|gal)(?=[/_](?:d|h|min|s)\b)|gpm"
    r"|pct|percent|percentage|fraction|frac|fracao|(?:psi|bar|kpa|mpa)[ag]?|kgf"
)
_UNIT_STARTS = re.compile(
    r"%|(?<![a-z0-9])"
    rf"(?:(?:(?:{_SCALE})[ _]*(?:de )?)?(?:{_VOLUME})(?:p?[dh]|day|dia)?|{_OTHER_UNIT})(?![a-z0-9])"
)
_RATE_UNIT = re.compile(
    r"(?<![a-z0-9])"
    rf"(?:(?:(?:{_SCALE}) ?)?(?:{_VOLUME})(?: ?/ ?| per | por |p)?(?:day|dia|d|hr|h)|b[owlf]?pd)\b"
    r"|\b(?:mm?pcd|(?:t|tons?|tonnes|т) ?/ ?(?:d|day|сут)|м3 ?/ ?\w+)\b"
)
_MASS = r"t|te|mt|kg|lbs?|tons?|ton(?:n\w*|e[ns]?|y|eladas?)|tuny?|tan|т|тн|тонн\w*|кг|トン|طن"
_SCALE_WORD = (
    r"thousands?|mill?i[oaeó]\w*|mil(?:es|le|hares|hoes)?|millones|tsd|mio|tausend|ribu|juta|тыс\w*|млн"
    r"|\w*lit(?:er|re|ro)s?|[kh]l|gal+on\w*|[ck]ub\w+|куб\w*|met(?:re|ro|ri)\w*|mm[a-z]{2,}"
)
# Signs of a unit, in a language that may not be known. Each takes in the rest of the heading.
_UNIT_HINT = re.compile(
    "(?:{}).*".format(
        "|".join(
            (
                # A power of ten, or a word of volume, scale or mass.
                r"[^\W\d_]*(?:[mм]\^?3|scf|bbl|stb|1000|10\^[36]|(?<!\d)000|[×x*] ?10)",
                rf"\b(?:{_SCALE_WORD}|(?<=. )(?:{_MASS}))\b|[万千吨方]",
                # Something per something.
                r"[^\W\d_]+\.? ?/ ?[^\W\d_]{1,5}\b|(?<=. )[^\W\d_]+ (?:per|por|par|pro) (?=\w)",
                # Whatever follows a comma, which is where many countries put the unit.
                r", ?\w",
                # Initials that end with a day or an hour, as TPD.
                r"(?<=. )(?!std\b)[^\Waeiouy\d_]{2,5}[dhj]\b",
            )
        )
    )
)
_IS_MASS = re.compile(rf"(?:^|[^\w]|\d)(?:k|m)?(?:{_MASS}|tpd|tph)\b|吨")
_PRESSURE_OR_OTHER = re.compile(
    r"\b(?:pres+(?:ure|ao|ion|ione)?s?|\w*druck|trykk|tekanan|basınc|давлени\w|temp(?:eratur\w?)?|температура"
    r"|(?:psi|bar|[km]pa)[ag]?|kgf?/cm2|атм|мпа|[tcwb]hp|choke|valve|depth)\b|压力|温度"
)
_SYSTEMS = {"metric|metricas|si": ("sm3/d",), "field|oilfield|imperial": ("mscf/d", "stb/d")}
_SYSTEM_NAMED = r"\b(?:(?:units?|unidades?)\W+(?:{0})|(?:{0}) units)\b"


class Heading(NamedTuple):
    # In small letters, without accents.
    words: tuple[str, ...]
    unit: str | None
    # What stood in brackets, if it does not look like a unit.
    remark: str | None
    # Words of the name that may be a unit which cannot be read.
    hint: str | None = None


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
    # Passing over a unit that cannot be read would take the column to be in the usual one.
    hint = _UNIT_HINT.search(name.replace("_", " "))
    return Heading(
        words_of(name),
        " ".join(units) or None,
        " ".join(remarks) or None,
        hint[0].strip(" ,") if hint else None,
    )


def is_mass(unit: str) -> bool:
    return bool(_IS_MASS.search(folded(unit)))


def names_no_rate(text: str) -> bool:
    """Whether a heading speaks of a pressure, a temperature or a valve."""
    return bool(_PRESSURE_OR_OTHER.search(folded(text[:200]).replace("_", " ")))


def plain_unit(unit: str) -> str:
    """One spelling for many: "mil m³ por dia" becomes "ksm3/dia", and "stb_d" becomes "stb/d"."""
    text = re.sub(r"[()\[\]{}]|\b(?:std|de|in|em)\b(?=.*\w)", " ", folded(unit).replace("_", " ")).strip(" .")
    text = re.sub(r"barrels?|barris", "bbl", text)
    # Pies cúbicos por día.
    text = re.sub(r"^(mm?)pcs?d$", r"\1scf/d", text)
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
