"""The English and Portuguese headings of well-test files."""

import re

from connectors.tables.headings import Heading, split_heading, words_of

# Without spaces, accents, or the words of _FILLERS.
_NAMES = {
    "well": "well wells welltag wellname namewell wellid wellno wellnumber wellbore wellborename"
    " name poco pocos nomepoco codigopoco",
    "time": "time date datetime timestamp dateandtime startdate starttime day welldate"
    " data datahora dataehora datahorario datainicio dia instante",
    "time_of_day": "hour timeday clock hora horario horainicio",
    "zone": "timezone tz utcoffset fuso fusohorario",
    "lift_gas": "liftgas gaslift gl glir qgl qgi qinj qginj qglift gaslifted injection injectiongas"
    " gasinjection injectedgas gasinjected injgas gasinj liftgasinjection gasliftinjection gasliftgas"
    " liftgasinjected glinjection gasinjetado injecao injecaogas"
    " gasinjecao gaselevacao injecaogaslift gasliftinjetado",
    "oil": "oil netoil crude crudeoil qo qoil oleo petroleo qoleo",
    "gas": "gas formationgas netgas associatedgas reservoirgas qg qgas gasformacao gasassociado",
    "water": "water wtr qw qwater agua qa qagua",
    "liquid": "liquid liquids liq totalliquid grossliquid gross fluid totalfluid grossfluid ql qliq qliquid"
    " liquido liquidos liquidototal bruta bruto",
    "water_cut": "watercut wc wcut wct bsw bsandw corteagua teoragua fracaoagua",
    "total_gas": "totalgas gastotal qgt qgtotal",
    "gor": "gor gasoilratio formationgor rgo razaogasoleo",
    "duration": "duration length hours duracao horas",
    "steady": "steady stable stabilised stabilized estavel estabilizado",
    "manifold_pressure": "manifoldpressure headerpressure pressaomanifold",
}
FIGURES = tuple(_NAMES)
ACCENTED_WORDS = ("poço", "óleo", "gás", "água", "vazão", "líquido", "injeção", "duração", "m³")
_FIGURE_OF = {name: figure for figure, names in _NAMES.items() for name in names.split()}
_ENGLISH_FILLERS = "rate rates flow flowrate test tested measured produced production prod daily of in"
_PORTUGUESE_FILLERS = "vazao taxa teste medido medida produzido produzida producao diaria de do da em"
_FILLERS = frozenset(f"{_ENGLISH_FILLERS} {_PORTUGUESE_FILLERS}".split())
_FILLER_AT_END = re.compile(r"^(test|produced|prod|vazao)|(flowrate|rate|flow|produced|prod)$")
_IMPLIED_BY_UNIT = {"bopd": "oil", "bwpd": "water", "blpd": "liquid", "bfpd": "liquid"}
# Words after a name that give its unit or its clock.
_TRAILING = {
    "time": ("utc", "gmt", "local"),
    "time_of_day": ("utc", "gmt", "local"),
    "duration": ("h", "hr", "hrs", "hours", "horas", "min", "minutes", "s"),
}


def recognise(text: str) -> tuple[str | None, Heading]:
    """The figure that a heading names, and its unit or remark, unless that is part of the name."""
    heading = split_heading(text)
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
    return _FIGURE_OF.get(name) or _FIGURE_OF.get(_FILLER_AT_END.sub("", name))
