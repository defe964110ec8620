"""Names, reasons and file contents that look like markup or formulas."""

import csv
import io
from urllib.parse import quote

import pytest

from advisor.field.errors import Refusal
from advisor.model.evidence import Evidence
from advisor.service.what_if import what_if
from advisor.web.reports import what_if_page
from advisor.web.templating import link
from tests.support.console import Page, console_document, running_console

MARKUP = "\"'><x-made onclick=1>{{7*7}}&amp;</script>"
FORMULA = '=HYPERLINK("x")'
NAMES = (MARKUP, FORMULA, "../a/b?c#d%20", "Poço 7")


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    document = console_document(NAMES, groups=[{"name": MARKUP, "wells": list(NAMES), "lift_gas": 1900}])
    document["field"] |= {"name": MARKUP, "currency": MARKUP}
    document["wells"] = [
        well | {"manifold": MARKUP, "routes": [MARKUP, FORMULA]} for well in document["wells"]
    ]
    with running_console(tmp_path_factory.mktemp("text"), document) as console:
        console.plan_for_trips()
        console.add_past_tests()
        yield console


@pytest.fixture(scope="module")
def pages(console):
    engineer = console.visitor("engineer")
    engineer.post(f"/recommendations/{console.cycle().id}/reject", reason=MARKUP)
    entry = console.cycle()
    found = {path: engineer.page(path) for path in ("/", f"/recommendations/{entry.id}/review")}
    found["replay"] = Page.of(engineer.post(f"/recommendations/{entry.id}/replay"))
    found["error"] = Page.of(engineer.post(f"/recommendations/{entry.id}/review", well=MARKUP + "?"), 400)
    assert engineer.approve(entry.id).status_code == 303
    engineer.post(link("/well/lock", name=MARKUP), reason=MARKUP)
    engineer.post(link("/well/lock", name=FORMULA), reason=FORMULA)
    content = f"well,time,lift_gas,oil,{MARKUP[2:]}\n{MARKUP[2:]},2026-02-27 06:00,400,500,1\n"
    found["upload"] = Page.of(engineer.post("/tests/upload", files={"file": (MARKUP[2:], content)}))
    found["sign-in"] = Page.of(console.visitor().sign_in(MARKUP, "wrong"), 401)
    console.plant.fault = Refusal(MARKUP)
    console.cycle()
    paths = ["/wells", "/trips", "/routing", "/tests", "/proof", "/audit", "/health", "/recommendations"]
    paths += ["/report", "/what-if", link("/trends", well=MARKUP)]
    paths += [f"/recommendations/{number}" for number in (1, 2, 3)]
    paths += [
        link("/well", name=MARKUP),
        link("/wells", find=MARKUP),
        link("/audit", user=MARKUP, action=MARKUP),
    ]
    return found | {path: engineer.page(path) for path in paths}


def test_markup_is_shown_as_text_on_every_page(pages):
    for name, page in pages.items():
        # The header holds the field's name, and the title; the rest is the page's own.
        assert page.text.count("<x-made onclick=1>{{7*7}}&amp;") > (1 if name == "sign-in" else 2), name
        assert not [tag for tag, attrs in page.elements if tag == "x-made" or "onclick" in attrs], name


def test_no_page_needs_inline_code_or_another_site(pages):
    for name, page in pages.items():
        for tag, attrs in page.elements:
            assert tag != "style" and "style" not in attrs and (tag != "script" or "src" in attrs), name
            for address in filter(None, map(attrs.get, ("src", "href", "action"))):
                assert address[0] in "/#" and not address.startswith("//"), name


def test_every_well_can_be_reached_by_its_link_and_in_the_api(console, pages):
    viewer = console.visitor("viewer")
    links = [
        attrs["href"] for _, attrs in pages["/wells"].elements if attrs.get("href", "").startswith("/well?")
    ]
    for name, address in zip(NAMES, links, strict=True):
        assert viewer.page(address).text.startswith(name)
        assert viewer.api(f"/wells/{quote(name, safe='')}")["name"] == name


def test_markup_is_shown_as_text_in_the_files(console, pages):
    settings = console.runtime.settings
    solved = what_if(settings, Evidence(console.now, console.store.well_tests.read()))
    for html in (
        console.visitor("viewer").get("/report.html").text,
        what_if_page(settings, solved, (MARKUP,)),
    ):
        page = Page(html)
        assert page.text.count(MARKUP) > 4
        assert not [tag for tag, attrs in page.elements if tag == "x-made" or "onclick" in attrs]


def test_every_table_downloads_with_a_formula_as_text_and_figures_as_numbers(console, pages):
    viewer, tables = console.visitor("viewer"), {}
    links = {attrs.get("href", "") for page in pages.values() for _, attrs in page.elements}
    for address in (found for found in links if ".csv" in found):
        response = viewer.get(address)
        assert response.headers["content-type"].startswith("text/csv"), address
        rows = tables[address] = list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"))))
        assert len({len(row) for row in rows}) == 1, address
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))], address
    assert len(tables) >= 12
    for address in ("/wells.csv", "/trips.csv", "/routing.csv", "/recommendations/2/wells.csv"):
        assert [row[0] for row in tables[address][1:]] == [MARKUP, f"'{FORMULA}", *NAMES[2:]], address
    advised = console.entry(2).recommendation.wells
    gains = [float(row[4]) for row in tables["/recommendations/2/wells.csv"][1:]]
    assert gains == pytest.approx([well.gain for well in advised], rel=1e-9)
    assert [len(tables[name]) - 1 for name in ("/tests.csv", "/cycles.csv", "/recommendations.csv")] == [
        24,
        3,
        3,
    ]
    assert tables["/tests.csv"][1][1] == "2026-01-18T12:00:00+00:00"


def test_a_formula_stays_text_in_the_export(console, pages):
    response = console.visitor("viewer").get("/audit.csv")
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert len(rows) == console.store.audit.head()[0]
    locks = [(row["well"], row["outcome"]) for row in rows if row["action"] == "lock"]
    assert locks == [(MARKUP, MARKUP), (f"'{FORMULA}", f"'{FORMULA}")]
