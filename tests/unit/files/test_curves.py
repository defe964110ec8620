"""Curves are read as tests are, in each of the layouts that engineers keep them in."""

import pytest

from advisor.field.errors import InputError
from advisor.settings.load import parse_settings
from tests.support.well_files import field_document, xlsx

RIGHT = {"East 7": ((250, 500, 900), (700, 880, 960)), "East 9": ((250, 500), (210, 300))}
LONG = "well,lift_gas,oil\nEast 7,250,700\nEast 7,900,960\nEast 7,500,880\nEast 9,250,210\nEast 9,500,300\n"


def name_sheets(book):
    for sheet, name in zip(book, RIGHT, strict=True):
        sheet.title = name


LAYOUTS = {
    "a row for each point": LONG,
    "no-break spaces": LONG.replace(" ", "\xa0"),
    "in pairs, with remarks": "East 7,,East 9,,Remarks\nGas,Oil,Gas,Oil,\n250,700,250,210,new\n"
    "500,880,500,300\n900,960",
    "in pairs": "East 7,,East 9,\nGas,Oil,Gas,Oil\n250,700,250,210\n500,880,500,300\n900,960",
    "in pairs, apart, with units": "Curves\n,East 9,,,East 7\n,Qgi,Qo,,Qgi,Qo\n"
    ",MMscf/d,STB/d,,MMscf/d,STB/d\n"
    ",0.25,210,,0.25,700\n,0.5,300,,0.5,880\n,,,,0.9,960",
    "one column of gas": "Lift gas;East 7 (STB/d);East 9 (STB/d);Total\n"
    "250;700;210;910\n500;880;300;1180\n900;960;;",
    "one column of gas, under a group": ",Oil (bbl/h),\nLift gas,East 7,East 9\n"
    f"250,{700 / 24},8.75\n500,{880 / 24},12.5\n900,40,",
    "named in each heading": "Lift gas,Oil East 7,Oil East 9\n250,700,210\n500,880,300\n900,960,-",
    "liquid and water cut": "Poço;Gás injetado;Líquido;BSW\n"
    "East 7;250;1400;50\nEast 7;500;1760;50\nEast 7;900;1920;50\nEast 9;250;262,5;20\nEast 9;500;375;20",
    "with a rejected point and a total": LONG.replace("oil", "oil,Use")
    + "East 9,700,100,no\nEast 9 total,750,510,\n",
    "a sheet for each well": lambda: xlsx(
        *([["Lift gas", "Oil"], *zip(*points, strict=True)] for points in RIGHT.values()), edit=name_sheets
    ),
}


@pytest.fixture
def load(tmp_path):
    def wells(content, listed=True, options=None, **sections):
        content = content() if callable(content) else content.encode()
        (tmp_path / "curves.csv").write_bytes(content)
        document = field_document(RIGHT, min_rate=200, max_rate=1000)
        document = {key: section for key, section in document.items() if listed or key != "wells"}
        document |= {"curves_table": {"file": "curves.csv", **(options or {})}, **sections}
        return {well.name: well for well in parse_settings(document, tmp_path).wells}

    return wells


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_curves(load, layout, listed):
    wells = load(LAYOUTS[layout], listed)
    assert {name: (well.curve.lift_gas, well.curve.oil) for name, well in wells.items()} == RIGHT
    assert (wells["East 9"].min_rate, wells["East 9"].max_rate) == ((200, 1000) if listed else (250, 500))


def test_a_default_outranks_the_ends_of_a_curve(load):
    well = load(LONG, listed=False, well_defaults={"min_rate": 300})["East 7"]
    assert (well.min_rate, well.max_rate) == (300, 900)


def test_headings_alone_give_listed_wells_no_curve(load):
    assert load("well,lift_gas,oil\n")["East 7"].curve is None
    with pytest.raises(InputError, match="no points"):
        load("well,lift_gas,oil\n", listed=False)


def test_liquid_alone_needs_the_wells_water_cut(load):
    liquid = LONG.replace("oil", "liquid")
    with pytest.raises(InputError, match=r"water_cut_pct.*gives liquid"):
        load(liquid)
    assert load(liquid, well_defaults={"water_cut_pct": 50})["East 9"].curve.oil == (105, 150)


@pytest.mark.parametrize("listed", [True, False])
def test_remedies_are_keys_of_the_settings(load, listed):
    slipped = LONG.replace("250", "0.25").replace("500", "0.5").replace("900", "0.9")
    with pytest.raises(InputError, match=r'curves_table\.units\.lift_gas = "UNIT"'):
        load(slipped, listed)
    assert load(slipped, listed, {"units": {"lift_gas": "MMscf/d"}})["East 9"].curve.lift_gas == (250, 500)
    with pytest.raises(InputError, match=r'curves_table\.columns\.oil = "HEADING"'):
        load(LONG.replace("oil", "Minyak"), listed)
    assert load(LONG.replace("oil", "Minyak"), listed, {"columns": {"oil": "Minyak"}})[
        "East 9"
    ].curve.oil == (210, 300)
