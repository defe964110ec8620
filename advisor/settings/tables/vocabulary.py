"""The English, Portuguese and Spanish headings of files of tests and curves."""

import re
from functools import lru_cache

from connectors.tables.headings import Heading, names_no_rate, split_heading, words_of

# Without spaces, accents, or the words of _FILLERS.
_NAMES = {
    "well": "well wells welltag wellname namewell wellid wellno wellnumber wellbore wellborename"
    " name poco pocos nomepoco codigopoco pozo",
    "time": "time date datetime timestamp dateandtime startdate starttime day welldate"
    " data datahora dataehora datahorario datainicio dia instante fecha fechahora",
    "time_of_day": "hour timeday clock hora horario horainicio",
    "zone": "timezone tz utcoffset fuso fusohorario",
    "lift_gas": "liftgas gaslift gl glir qgl qgi qinj qginj qglift gaslifted injection injectiongas"
    " gasinjection injectedgas gasinjected injgas gasinj liftgasinjection gasliftinjection gasliftgas"
    " liftgasinjected glinjection gasinjetado injecao injecaogas"
    " gasinjecao gaselevacao injecaogaslift gasliftinjetado gasinyeccion gasinyectado",
    "oil": "oil netoil crude crudeoil qo qoil oleo petroleo qoleo aceite crudo",
    "gas": "gas formationgas netgas associatedgas reservoirgas qg qgas gasformacao gasassociado",
    "water": "water wtr qw qwater agua qa qagua",
    "liquid": "liquid liquids liq totliq totalliquid grossliquid gross fluid totalfluid grossfluid"
    " ql qliq qliquid liquido liquidos liquidototal bruta bruto",
    "water_cut": "watercut wc wcut wct bsw bsandw corteagua teoragua fracaoagua",
    "total_gas": "totalgas gastotal qgt qgtotal",
    "gor": "gor gasoilratio formationgor rgo razaogasoleo",
    "duration": "duration length hours duracao horas",
    "steady": "steady stable stabilised stabilized estavel estabilizado",
    "manifold_pressure": "manifoldpressure headerpressure pressaomanifold",
    # Found by its cells as much as by its heading.
    "verdict": "",
}
FIGURES = tuple(_NAMES)
OIL_FIGURES = ("oil", "liquid")
RATES = ("lift_gas", "gas", "total_gas", "water", *OIL_FIGURES)
ACCENTED_WORDS = ("poço", "óleo", "gás", "água", "vazão", "líquido", "injeção", "duração", "m³")
_FIGURE_OF = {name: figure for figure, names in _NAMES.items() for name in names.split()}
_ENGLISH_FILLERS = "rate rates flow flowrate test tested measured produced production prod daily of in"
_PORTUGUESE_FILLERS = "vazao taxa teste medido medida produzido produzida producao diaria de do da em"
_SPANISH_FILLERS = "caudal gasto prueba"
_FILLERS = frozenset(f"{_ENGLISH_FILLERS} {_PORTUGUESE_FILLERS} {_SPANISH_FILLERS}".split())
# Words beside a name that are known to be no unit.
_NO_UNITS = (
    "day per net actual allocated alloc avg average corrected value reading meter metered mpfm sep separator"
    " volume vol std standard total input inputs output outputs results data new old final"
)
_QUALIFIERS = frozenset(_NO_UNITS.split())
_FILLER_AT_END = re.compile(r"^(test|produced|prod|vazao)|(flowrate|rate|flow|produced|prod)$")
_IMPLIED_BY_UNIT = {"bopd": "oil", "bwpd": "water", "blpd": "liquid", "bfpd": "liquid"}
# Words after a name that give its unit or its clock.
_TRAILING = {
    "time": ("utc", "gmt", "local"),
    "time_of_day": ("utc", "gmt", "local"),
    "duration": ("h", "hr", "hrs", "hours", "horas", "min", "minutes", "s"),
}


@lru_cache(maxsize=8192)
def recognise(text: str) -> tuple[str | None, Heading]:
    """The figure that a heading names, and its unit or remark, unless that is part of the name."""
    figure, heading = _recognise(split_heading(text))
    if figure in RATES and names_no_rate(text):
        return None, heading
    return figure, heading._replace(hint=None if figure else heading.hint or _unknown_tail(heading.words))


def is_plain_word(text: str) -> bool:
    """Whether it says nothing that could change what a column holds, as "Test results"."""
    return (_FILLERS | _QUALIFIERS).issuperset(split_heading(text).words)


def may_hide_a_unit(text: str) -> bool:
    """Whether a heading that is not understood has room for more than a name."""
    figure, heading = recognise(text)
    words = [word for word in heading.words if word.isalpha() and word not in _FILLERS | _QUALIFIERS]
    return not (figure or heading.unit or heading.remark or heading.hint) and len(words) > 1


def _unknown_tail(words: tuple[str, ...]) -> str | None:
    """What follows a rate's name may be its unit. A tag's number is not."""
    length = next(
        (length for length in range(len(words), 0, -1) if _named(words[:length]) in RATES), len(words)
    )
    unknown = [word for word in words[length:] if word not in _FILLERS | _QUALIFIERS and len(word) > 1]
    return " ".join(unknown) if unknown and "".join(unknown).isalpha() else None


def _recognise(heading: Heading) -> tuple[str | None, Heading]:
    if heading.remark and (figure := _named((*heading.words, *words_of(heading.remark)))):
        return figure, heading._replace(remark=None)
    figure = _named(heading.words)
    if figure == "water" and heading.unit in ("%", "pct", "percent"):
        return "water_cut", heading
    if (
        figure is None
        and (shorter := _named(heading.words[:-1]))
        and heading.words[-1] in _TRAILING.get(shorter, ())
    ):
        return shorter, heading._replace(remark=heading.words[-1])
    if _FILLERS.issuperset(heading.words) and heading.unit in _IMPLIED_BY_UNIT:
        return _IMPLIED_BY_UNIT[heading.unit], heading
    return figure, heading


def _named(words: tuple[str, ...]) -> str | None:
    name = "".join(word for word in words if word not in _FILLERS)
    if name == "lift" and "rate" in words:
        return "lift_gas"
    figure = _FIGURE_OF.get(name) or _FIGURE_OF.get(_FILLER_AT_END.sub("", name))
    # "OilDay" is oil a day.
    daily = _FIGURE_OF.get(re.sub(r"(per)?day$", "", name))
    return figure or (daily if daily in RATES else None)
