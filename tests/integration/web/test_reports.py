"""The shift report and the what-if's page, in the console and from the command line."""

import json
from datetime import UTC, datetime, timedelta

import pytest
import tomli_w

from advisor.field.errors import Refusal
from advisor.model.evidence import Evidence
from advisor.service.what_if import what_if
from advisor.web.reports import what_if_page
from tests.support.cli import run_advisor
from tests.support.console import Page


def follow(console, entry, wells=None):
    console.plant.rates |= {
        well.name: well.recommended for well in entry.recommendation.wells if not wells or well.name in wells
    }


@pytest.fixture
def shift(console):
    """Advice waits 30 minutes and is rejected, is offered again and applied, and then W1 is put back."""
    console.now = datetime.now(UTC) - timedelta(hours=3)
    console.add_past_tests()
    ana, rejected = console.visitor("operator", "ana"), console.cycle()
    console.wait(minutes=30)
    ana.post(f"/recommendations/{rejected.id}/reject", reason="Pigging <today>.")
    applied = console.cycle()
    console.visitor("operator", "bo").approve(applied.id)
    follow(console, applied)
    console.cycle()
    console.plant.fault = Refusal("the historian is down")
    console.cycle()
    console.plant.fault, console.plant.rates["W1"] = None, 30.0
    ana.post("/well/lock?name=W3", reason="Wireline work.")
    return rejected, applied, console.cycle()


def assert_stands_alone(html):
    for tag, attrs in Page(html).elements:
        assert tag not in ("script", "link", "img", "form", "a") and not {"src", "href"} & set(attrs), tag
    assert "url(" not in html and "@import" not in html


def test_the_report_tells_who_decided_what_and_the_gain_taken_and_left(console, shift):
    (rejected, applied, pending), viewer = shift, console.visitor("viewer")
    report = viewer.api("/report")
    assert [one["id"] for one in report["advised"]] == [rejected.id, applied.id, pending.id]
    assert [(one["decided_by"], one["status"]) for one in report["decided"]] == [
        ("ana", "rejected"),
        ("bo", "applied"),
    ]
    assert report["applied"] == [viewer.api(f"/recommendations/{applied.id}")]
    assert (report["gain_taken"], report["gain_left"]) == pytest.approx((applied.gain, pending.gain))
    assert report["money_left"] == pytest.approx(rejected.gain / 48, rel=0.01)
    assert (report["cycles"], report["failed_cycles"]) == (5, 1)
    assert [held["well"] for held in report["held"]] == ["W3"]
    assert [due["well"] for due in report["tests_due"]] == [t.well for t in pending.recommendation.next_tests]

    file = viewer.get("/report.html")
    assert_stands_alone(file.text)
    for page in (viewer.page("/report"), Page(file.text)):
        for text in (
            "Pigging <today>.",
            "ana locked W3: Wireline work.",
            "The historian is down",
            "awaits a decision",
        ):
            assert text in page
        assert page.row("bo")[4:6] == [f"+{applied.gain:,.0f}"] * 2


def test_a_period_holds_its_own_events_and_the_advice_that_stood_in_it(console, shift):
    (rejected, _, pending), viewer = shift, console.visitor("viewer")
    early = viewer.api(
        "/report",
        since=rejected.created + timedelta(minutes=10),
        until=rejected.created + timedelta(minutes=20),
    )
    assert (early["cycles"], early["applied"], early["decided"], early["held"]) == (0, [], [], [])
    assert [one["id"] for one in early["advised"]] == [rejected.id]
    assert (early["gain_left"], early["money_left"]) == pytest.approx((rejected.gain, rejected.gain / 144))
    console.wait(days=200)
    console.cycle()
    late = console.visitor("viewer").api("/report")
    assert (late["cycles"], late["decided"], late["gain_taken"]) == (1, [], 0)
    assert pending.id not in [one["id"] for one in late["advised"]]
    assert {due["well"] for due in late["tests_due"]} == {"W1", "W2", "W3", "W4"}
    for query in ("since=2999-01-01", "since=2001-01-01", "until=soon"):
        assert console.visitor("viewer").get(f"/report?{query}").status_code == 400


def test_advice_applied_in_part_counts_only_the_wells_that_moved(console):
    operator, entry = console.visitor("operator"), console.cycle()
    operator.approve(entry.id)
    follow(console, entry, {"W1"})
    console.cycle()
    console.now += console.runtime.settings.writes.key_in_within
    console.cycle()
    report = console.visitor("viewer").api("/report")
    assert [one["status"] for one in report["applied"]] == ["partly_applied"]
    assert report["gain_taken"] == pytest.approx(entry.recommendation.wells[0].gain)


def test_the_command_prints_json_and_writes_one_file(console, shift, tmp_path):
    config, file = tmp_path / "advisor.toml", tmp_path / "shift.html"
    config.write_text(tomli_w.dumps(console.document))
    done = run_advisor("report", "-c", config, "--json", "--since", "4h", "-o", file)
    assert [one["id"] for one in json.loads(done.stdout)["applied"]] == [shift[1].id]
    assert "Pigging <today>." in Page(file.read_text(encoding="utf-8"))
    since = f"{datetime.now(UTC) - timedelta(hours=5):%Y-%m-%d %H:%M}"
    assert "2 decided, 1 applied" in run_advisor("report", "-c", config, "--since", since).stdout
    assert (
        "takes the name of an .html file"
        in run_advisor("report", "-c", config, "-o", config, status=2).stderr
    )


def test_a_what_if_page_has_each_wells_curve_and_tests(console):
    console.add_past_tests()
    settings = console.runtime.settings
    html = what_if_page(settings, what_if(settings, Evidence(console.now, console.store.well_tests.read())))
    assert_stands_alone(html)
    page = Page(html)
    assert (
        len([attrs for _, attrs in page.elements if attrs.get("aria-label") == "Oil against lift gas"]) == 4
    )
    assert len([row for row in page.rows if row[-1].startswith("Accepted")]) == 24
