import pytest

from tests.support.console import running_console
from tests.support.valves import live, valve_string, valved_document, valved_well

# Gas enters the first at its second valve, and the second at its first.
CASING_PSIG = {"Weak": 700.0, "<b>Weaker": 600.0, "Sound": 950.0}
WELLS = [
    valved_well("Weak", valves=valve_string(test_rack_psig=(1020, 650, 980))),
    valved_well("<b>Weaker", valves=valve_string(test_rack_psig=(500, 1000, 980))),
    valved_well("Sound"),
    valved_well("Blind"),
    valved_well("Plain", valves=None),
]


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    web = {"listen": "127.0.0.1:0", "view_without_sign_in": True}
    document = valved_document(WELLS, web=web, advice={"trip_table": False})
    with running_console(tmp_path_factory.mktemp("valves"), document) as console:
        console.plant.rates = dict.fromkeys(console.plant.rates, 1000.0)
        snapshot = console.plant.snapshot(console.now)
        wells = [
            live(CASING_PSIG[well.name], name=well.name) if well.name in CASING_PSIG else well
            for well in snapshot.wells
        ]
        console.plant.snapshot = lambda now: snapshot.model_copy(update={"time": now, "wells": tuple(wells)})
        assert "No well has been diagnosed" in console.visitor().page("/valves")
        console.cycle()
        yield console.token_holder()


def test_wells_that_need_work_are_ranked_by_the_oil_to_gain(guest):
    page = guest.page("/valves")
    assert "2 wells need work" in page
    assert "not checked against a well survey" in page
    assert [row[0] for row in page.rows] == ["Well", "<b>Weaker", "Weak", "Well", "Sound", "Blind"]
    assert float(page.row("<b>Weaker")[2]) > float(page.row("Weak")[2]) > 0
    assert page.row("Blind")[1] == "Unknown"
    assert "it has no tags.casing_pressure" in page.row("Blind")[-1]


def test_a_wells_page_draws_pressure_against_depth_with_depth_running_down(guest):
    page = guest.page("/well", name="Sound")
    assert "All gas enters at 7,500 ft" in page
    assert [page.row(depth)[1] for depth in ("3,000", "6,500", "7,500")] == ["Shut", "Shut", "Orifice"]
    lines = [attrs["points"] for tag, attrs in page.elements if tag == "polyline"]
    tubing, annulus = ([tuple(map(float, at.split(","))) for at in line.split()] for line in lines[-2:])
    for (tubing_x, tubing_y), (annulus_x, annulus_y) in zip(tubing, annulus, strict=True):
        assert tubing_y == annulus_y
        assert tubing_x < annulus_x
    assert tubing == sorted(tubing) == sorted(tubing, key=lambda point: point[1])


def test_a_well_without_pressures_or_valves_has_no_diagram(guest):
    blind, plain = (guest.page("/well", name=name) for name in ("Blind", "Plain"))
    assert "Its casing pressure is not known" in blind
    assert "Pressure against depth" not in blind.text + plain.text


def test_the_api_gives_each_wells_diagnosis(guest):
    wells = guest.api("/wells")
    depths = [well["diagnosis"] and well["diagnosis"]["injection_depth"] for well in wells]
    assert depths == [5000, 3000, 7500, None, None]


def test_a_field_without_valves_has_no_such_page_in_its_menu(console, guest):
    assert "Valves" in guest.page("/wells")
    assert "Valves" not in console.visitor("viewer").page("/wells")
