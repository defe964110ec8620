"""The console in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from advisor.field.units import UnitSystem
from advisor.store.database import DatabaseFailure
from advisor.store.trends import TrendPoint
from tests.support.browser import open_tab, running_chromium, sign_in
from tests.support.console import PASSWORD, console_document, running_console

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}
A4_TEXT = {"width": 688, "height": 1017}


@pytest.fixture(scope="module")
def browser():
    with running_chromium() as browser:
        yield browser


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path, console_document(web={"refresh_every": "200ms"})) as console:
        console.cycle()
        yield console


@pytest.fixture
def tab(browser, console):
    with open_tab(browser, console.url) as tab:
        tab.goto("/")
        sign_in(tab, console.add_user("operator"), PASSWORD)
        yield tab


def test_some_wells_are_approved_by_keyboard_without_javascript(browser, console):
    with open_tab(browser, console.url, java_script_enabled=False) as tab:

        def tab_to(target):
            for _ in range(60):
                if target.and_(tab.locator(":focus")).count():
                    return
                tab.keyboard.press("Tab")
            pytest.fail(f"the keyboard cannot reach {target}")

        tab.goto("/")
        sign_in(tab, console.add_user("operator"), PASSWORD)
        tab_to(tab.get_by_label("Include W4"))
        tab.keyboard.press("Space")
        tab_to(tab.get_by_role("button", name="Review and approve"))
        tab.keyboard.press("Enter")
        expect(tab.get_by_text("3 of its 4 moves")).to_be_visible()
        tab_to(tab.get_by_role("button", name="Approve 3 setpoints"))
        tab.keyboard.press("Enter")
        expect(tab.locator("#outcome")).to_contain_text("Key the new setpoints in")
    assert {step.well for step in console.entry(1).approval.steps} == {"W1", "W2", "W3"}


def test_new_cycles_do_not_pull_the_page_from_under_a_reader(console, tab):
    tab.get_by_label("All wells").uncheck()
    tab.get_by_label("Include W1").check()
    console.wait(minutes=15)
    console.cycle()
    expect(tab.locator("#tiles")).to_contain_text("confirmed at 12:15")
    expect(tab.get_by_label("Include W1")).to_be_focused()
    expect(tab.locator("tbody input:checked")).to_have_count(1)

    console.plant.rates["W1"] = 300.0
    console.cycle()
    expect(tab.get_by_text("Newer advice has replaced this")).to_be_visible()
    expect(tab.locator("#own-page")).to_have_text("Recommendation 1")
    expect(tab.locator("tbody input:checked")).to_have_count(1)
    tab.get_by_role("link", name="Show the new advice").click()
    expect(tab.locator("#own-page")).to_have_text("Recommendation 2")

    console.plant.rates["W1"] = 450.0
    console.cycle()
    expect(tab.locator("#own-page")).to_have_text("Recommendation 3")


def test_stale_data_and_every_kind_of_lost_connection_are_obvious(console, tab, monkeypatch):
    def database_lost(*_):
        raise DatabaseFailure("made up")

    lost = tab.locator("#lost")
    console.wait(minutes=61)
    expect(tab.get_by_text("Stale data.")).to_be_visible()
    expect(tab.get_by_text("This advice has expired")).to_be_visible()
    expect(tab.get_by_role("button", name="Review and approve")).to_have_count(0)
    with monkeypatch.context() as patch:
        patch.setattr(console.store.cycles, "latest", database_lost)
        expect(lost).to_contain_text("cannot reach its database")
        expect(lost).to_contain_text("not been updated since 2026-03-01 13:01:01 UTC")
    expect(lost).to_be_hidden()
    console.wait(hours=3)
    expect(lost).to_contain_text("You are signed out.")
    console.server.stop()
    expect(lost).to_contain_text("Connection lost.")
    expect(lost).to_be_in_viewport()


def test_a_trend_has_a_cursor_in_plant_time_and_zooms_to_finer_points(browser, tmp_path):
    document = console_document(web={"path_prefix": "/gaslift", "view_without_sign_in": True})
    document["field"]["timezone"] = "Asia/Tokyo"
    with running_console(tmp_path, document) as console, open_tab(browser, console.url) as tab:
        end_s = int(console.now.timestamp())
        console.store.trends.add(
            [
                TrendPoint(
                    end_s - 900 * age, UnitSystem.FIELD, {}, {"W1": {"setpoint": 400 + 200 * (age % 2)}}
                )
                for age in range(30 * 96)
            ]
        )
        tab.goto(f"{console.url}/trends?well=W1&span=month")
        chart, legend = tab.locator(".u-over"), tab.locator(".u-legend")
        box = chart.bounding_box()

        def point_at(share):
            tab.mouse.move(box["x"] + share * box["width"], box["y"] + 50)

        point_at(0.5)
        expect(legend).to_have_text(re.compile(r"Time2026-02-14 2\d:00Setpoint500"))
        point_at(0.9)
        tab.mouse.down()
        point_at(0.92)
        tab.mouse.up()
        expect(tab.get_by_text("A point is one cycle.")).to_be_visible()
        point_at(0.5)
        expect(legend).to_have_text(re.compile(r"Time2026-02-27 .*Setpoint[46]00"))
        assert "since=2026-02-26" in tab.get_by_role("link", name="Download CSV").get_attribute("href")
        chart.dblclick()
        expect(tab.get_by_text("A point is the mean of an hour.")).to_be_visible()


def test_an_engineer_uploads_a_file_and_every_page_fits_a_tablet(browser, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    names = (markup, "W" * 100, *(f"W{number}" for number in range(22)))
    with (
        running_console(tmp_path, console_document(names)) as console,
        open_tab(browser, console.url, **TABLET) as tab,
    ):
        console.plan_for_trips()
        console.add_past_tests()
        console.cycle()
        tab.goto("/tests/upload")
        sign_in(tab, console.add_user("engineer"), PASSWORD)
        content = f"well,time,lift_gas,oil\n{markup},03/02/2026,400,240\n".encode()
        tab.locator("[type=file]").set_input_files(
            {"name": "tests.csv", "mimeType": "text/csv", "buffer": content}
        )
        tab.get_by_role("button", name="Preview").click()
        tab.get_by_label("Order of dates").select_option("day-first")
        tab.get_by_role("button", name="Preview again").click()
        expect(tab.get_by_role("row").filter(has_text=markup)).to_contain_text("2026-02-03")
        tab.get_by_role("button", name="Import 1 test").click()
        expect(tab.get_by_role("heading", name="Imported tests.csv")).to_be_visible()

        paths = [
            "/",
            "/wells",
            f"/well?name={names[1]}",
            "/trips",
            "/trends",
            "/what-if",
            "/report",
            "/tests",
            "/audit",
            "/health",
            "/recommendations",
        ]
        for path in (*paths, "/recommendations/1", "/recommendations/1/review"):
            tab.goto(path)
            assert tab.evaluate("document.documentElement.scrollWidth") <= 768, path


def test_a_what_if_needs_no_javascript_and_its_file_and_the_report_fit_a_printed_page(
    browser, console, tmp_path
):
    console.add_past_tests()
    entry = console.cycle()
    console.visitor("operator").approve(entry.id)
    console.plant.rates = {well.name: well.recommended for well in entry.recommendation.wells}
    console.cycle()
    with open_tab(browser, console.url, java_script_enabled=False) as tab:
        tab.goto("/what-if")
        sign_in(tab, "operator", PASSWORD)
        tab.get_by_label("Well 1", exact=True).select_option("W4")
        tab.get_by_role("button", name="Work it out").click()
        file = tab.get_by_role("link", name="Download as one file").get_attribute("href")
        for name, address in (("what-if", file), ("report", "/report.html")):
            (tmp_path / f"{name}.html").write_bytes(tab.request.get(address).body())
    with open_tab(browser, tmp_path.as_uri(), viewport=A4_TEXT, color_scheme="dark") as tab:
        tab.emulate_media(media="print")
        for name, text in (("what-if", "W4 shut in"), ("report", "Seen in the plant")):
            tab.goto((tmp_path / f"{name}.html").as_uri())
            expect(tab.get_by_text(text).first).to_be_visible()
            expect(tab.locator("body")).to_have_css("color", "rgb(25, 30, 34)")
            assert tab.evaluate("document.documentElement.scrollWidth") <= A4_TEXT["width"], name
