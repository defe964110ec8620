import re

import pytest

from advisor.field.errors import InputError
from advisor.settings.load import parse_settings
from tests.support.well_files import field_document, xlsx

WELLS = """\
well,min_rate,max_rate,can_stop_lift,gor,water_cut_pct,c1,c2,c3,c4
W1,80,4000,yes,286,12.5,-756.7,-0.1791,9.8e-6,279
Poço-2,100,2500.5,,1227,0.5,,,,
"""
CURVES = "well,lift_gas,oil\nPoço-2,600,375\nPoço-2,0,145\nPoço-2,200,320.5\n"
TYPED = [
    {
        "name": "W1",
        "min_rate": 80,
        "max_rate": 4000,
        "can_stop_lift": True,
        "gor": 286,
        "water_cut_pct": 12.5,
        "curve": {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279},
    },
    {
        "name": "Poço-2",
        "min_rate": 100,
        "max_rate": 2500.5,
        "gor": 1227,
        "water_cut_pct": 0.5,
        "curve": {"lift_gas": [0, 200, 600], "oil": [145, 320.5, 375]},
    },
]
RANGE = {"min_rate": 0, "max_rate": 900}


@pytest.fixture
def load(tmp_path):
    def settings(table=None, curves=None, options=None, **sections):
        document = {key: section for key, section in field_document().items() if key != "wells"}
        for name, content in (("wells", table), ("curves", curves)):
            if content is not None:
                (tmp_path / f"{name}.csv").write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
                document[f"{name}_table"] = {"file": f"{name}.csv", **(options or {})}
        return parse_settings(document | sections, tmp_path)

    return settings


def european(text):
    return text.replace(",", ";").replace(".", ",")


def cells(text):
    rows = [line.split(",") for line in text.splitlines()]
    return [[float(cell) if re.match(r"-?\d", cell) else cell or None for cell in row] for row in rows]


@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: ("Poços do campo\n\n" + european(text)).encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("min_rate", "Min Rate (Mscf/d)").replace("water_cut_pct", "Water cut (%)"),
        lambda text: xlsx(cells(WELLS), cells(CURVES)),
    ],
    ids=["clean", "european", "unicode text", "headings in words", "one workbook"],
)
def test_tables_give_the_same_settings_as_typed_wells(load, save):
    from_tables, typed = load(save(WELLS), save(CURVES)), load(wells=TYPED)
    assert from_tables == typed and from_tables.fingerprint() == typed.fingerprint()


def test_units_are_converted(load):
    table = "well,min_rate (MMscf/d),max_rate,GOR (Mscf/STB),BSW (fraction)\nW1,0.08,4000,0.286,0.125"
    (well,) = load(table, "well,lift gas,oil\n,MMscf/d,STB/d\nW1,0,1\nW1,0.5,2").wells
    assert (well.min_rate, well.gor, well.water_cut_pct, well.curve.lift_gas) == (80, 286, 12.5, (0, 500))


def test_300_wells_take_their_tags_from_patterns(load):
    table = "well,Tag prefix,Remarks\n" + "".join(f"W{number},P{number},fine\n" for number in range(300))
    tags = {"setpoint": {"tag": "ns=2;s={well}.SP", "unit": "MMscf/d"}, "test_oil": "ns=2;s={tag_prefix}.Oil"}
    own = {"name": "W7", "max_rate": 500, "tags": {"setpoint": "ns=2;s=Odd"}}
    wells = load(
        table,
        well_defaults=RANGE | {"tags": tags},
        wells=[own, {"name": "Extra", "tags": {"test_oil": "ns=2;i=1"}}],
    ).wells
    assert len(wells) == 301
    assert (wells[299].tags.setpoint.tag, wells[299].tags.test_oil.tag) == (
        "ns=2;s=W299.SP",
        "ns=2;s=P299.Oil",
    )
    assert (wells[7].max_rate, wells[7].tags.setpoint.tag, wells[7].tags.setpoint.unit) == (
        500,
        "ns=2;s=Odd",
        "MMscf/d",
    )


def test_a_table_may_hold_names_alone(load):
    assert [well.name for well in load("well\nAlpha\nBig Bravo\n7\n", well_defaults=RANGE).wells] == [
        "Alpha",
        "Big Bravo",
        "7",
    ]


def test_a_default_interpolation_leaves_formulas_alone(load):
    formula, points = load(WELLS, CURVES, well_defaults={"curve": {"interpolation": "linear"}}).wells
    assert (formula.curve.c4, points.curve.interpolation) == (279, "linear")


def test_completions_come_from_columns_and_defaults(load):
    table = "well,depth (ft),reservoir_pressure (psig),routes,manifold,flowlines.M1.length\n"
    table += "W1,8000,2000,M1;M2,M1,900"
    shared = {
        "productivity_index": 2,
        "reservoir_temperature": 190,
        "wellhead_temperature": 110,
        "tubing_diameter": 2.992,
        "flowlines": {"M1": {"diameter": 4}},
    }
    (well,) = load(table, well_defaults=RANGE | {"completion": shared}).wells
    assert (well.completion.depth, well.routes, well.completion.flowlines["M1"].length) == (
        8000,
        ("M1", "M2"),
        900,
    )
    assert well.completion.reservoir_pressure == pytest.approx(2014.696, abs=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"table": WELLS.replace("2500.5", "50")}, r"wells.csv row 3 \(well Poço-2\): min_rate .* above"),
        ({"table": WELLS.replace("286", "-1")}, r"wells.csv row 2, gor \(well W1\): must be at least 0"),
        ({"table": WELLS.replace("286", "#N/A")}, "row 2, column gor: '#N/A' is not a number"),
        ({"table": WELLS.replace("max_rate", "max_rte")}, "max_rte: unknown key; did you mean max_rate"),
        ({"table": WELLS.replace("Poço-2", "W1")}, "row 3, name .*duplicate"),
        ({"table": WELLS.replace("12.5", "0.125").replace("_pct", "")}, "may be in % or not"),
        ({"table": "well;min_rate;max_rate\nW1;80;4.000"}, "row 2.*ambiguous.*wells_table.decimal"),
        ({"table": "well,depth (m)\nW1,2700"}, "give the column in ft"),
        ({"table": "well,manifold\nW1,North\nW2,NORTH", "well_defaults": RANGE}, "row 3, manifold.*'North'"),
        ({"table": "well\nСкважина".encode("cp1251")}, "wells_table.encoding"),
        ({"table": "well\n" + "W\n" * 6000}, "limit of 5,000"),
        ({"table": WELLS, "curves": CURVES.replace("Poço", "Pozo")}, "no well named Pozo-2; did you mean"),
        ({"table": WELLS, "curves": CURVES.replace("Poço-2", "W1")}, "W1 already has a curve"),
        ({"table": WELLS, "curves": CURVES.replace("600", "200")}, "curves.csv row 2, curve .*must rise"),
        ({"table": WELLS, "well_defaults": {"max_mov": 1}}, "well_defaults.max_mov: .*max_move"),
        ({"table": WELLS, "well_defaults": {"tags": {"setpoint": "ns=2;s={wel}"}}}, "cannot fill in {wel}"),
        ({"table": WELLS, "well_defaults": {"tags": {"setpoint": "ns=2;s=SP"}}}, "also the setpoint of"),
        ({"wells_table": {"file": "none.csv"}}, "none.csv: there is no such file"),
        ({"wells_table": {"fil": "none.csv"}}, "wells_table.fil: unknown key; did you mean file"),
    ],
    ids=range(19),
)
def test_one_fault_gives_one_error_that_names_its_place(load, given, message):
    with pytest.raises(InputError, match=f"(?s)^1 error.*{message}"):
        load(**given)
