import http.client
import io
from datetime import UTC, datetime
from urllib.parse import urlsplit

import openpyxl
import pytest

from connectors.tables.rows import MAX_FILE_BYTES
from tests.support.console import Page
from tests.support.well_files import xlsx

CLEAN = "well,time,lift_gas,oil\nW1,2026-02-03T06:00:00Z,400,240.5\nW2,2026-02-04T06:00:00Z,450,570\n"
AMBIGUOUS = "Poço;Data;Gás lift;Óleo\nW1;03/02/2026 06:00;400;240,5\nW2;04/02/2026 06:00;450;570\n".encode(
    "cp1252"
)
EXPECTED = [
    ("W1", datetime(2026, 2, 3, 6, tzinfo=UTC), 400, 240.5),
    ("W2", datetime(2026, 2, 4, 6, tzinfo=UTC), 450, 570),
]


@pytest.fixture
def engineer(console):
    return console.visitor("engineer")


def stored(console):
    return [(test.well, test.time, test.lift_gas, test.oil) for test in console.store.well_tests.read()]


def preview(engineer, content, status=200, name="tests.csv", **options):
    return Page.of(engineer.post("/tests/upload", files={"file": (name, content)}, **options), status)


def confirm(engineer, shown):
    return engineer.post("/tests/import", key=shown.values("key")[0])


def test_a_preview_stores_nothing_and_the_import_stores_it_once(console, engineer):
    shown = preview(engineer, CLEAN)
    assert shown.row("W1")[:4] == ["2026-02-03 06:00 UTC", "W1", "400", "240.5"]
    assert "2 new" in shown
    assert stored(console) == []
    assert "Imported tests.csv" in Page.of(confirm(engineer, shown))
    assert stored(console) == EXPECTED
    assert console.store.audit.page(action="import_tests")[0].user == "engineer"
    assert console.store.state.take_cycle_request() == "well_test"
    assert "Nothing to import" in preview(engineer, CLEAN)


def test_doubt_names_its_option_and_is_settled_without_sending_the_file_again(console, engineer):
    refused = preview(engineer, AMBIGUOUS, 400)
    assert "row 2" in refused
    assert "Give --date-order" in refused
    assert confirm(engineer, refused).status_code == 400
    shown = Page.of(engineer.post("/tests/upload", key=refused.values("key"), date_order="day-first"))
    confirm(engineer, shown)
    assert stored(console) == EXPECTED


def test_a_workbook_with_its_own_headings_and_units(console, engineer):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Well", "Date", "A", "B", "Water"])
    for well, time, lift_gas, oil in EXPECTED:
        book.active.append([well, time.replace(tzinfo=None), lift_gas / 1000, oil, "?!"])
    book.save(content)
    options = {
        "column_lift_gas": "A",
        "unit_lift_gas": "MMscf/d",
        "column_oil": "B",
        "unit_oil": "STB/d",
        "column_water": "-",
    }
    confirm(engineer, preview(engineer, content.getvalue(), name="tests.xlsx", **options))
    assert stored(console) == EXPECTED


@pytest.mark.parametrize("change", ["time passes", "another preview", "other settings", "another user"])
def test_only_the_preview_that_still_stands_can_be_imported(console, engineer, change):
    shown = preview(engineer, CLEAN)
    if change == "time passes":
        console.wait(minutes=31)
    elif change == "another preview":
        preview(engineer, CLEAN.replace("400", "900"))
    elif change == "other settings":
        console.reload(field={"units": "metric"})
    else:
        engineer = console.visitor("engineer", "ben")
    assert "upload the file again" in Page.of(confirm(engineer, shown), 409)
    assert stored(console) == []


def test_what_is_no_table_is_refused_in_words(engineer):
    assert "Choose a file" in Page.of(engineer.post("/tests/upload"), 400)
    assert "Decimal: Input should be 'point' or 'comma'" in preview(engineer, CLEAN, 400, decimal="dot")
    for content in (b"", b"\x00\x01\xff" * 50, b"PK\x03\x04 cut short"):
        assert "Nothing was imported from tests.csv" in preview(engineer, content, 400)


@pytest.mark.parametrize(("path", "size"), [("/tests/upload", 2 * MAX_FILE_BYTES), ("/sign-in", 5_000_000)])
def test_an_oversized_request_is_refused_before_it_is_sent(console, path, size):
    connection = http.client.HTTPConnection(urlsplit(console.url).netloc, timeout=60)
    connection.request("POST", path, headers={"Content-Length": str(size)})
    response = connection.getresponse()
    assert (response.status, b"larger than the limit" in response.read()) == (413, True)
    connection.close()


def test_a_workbook_that_would_not_fit_beside_the_daemon_is_refused(engineer):
    # 30 million cells are laid out for it, which take 1 GB.
    content = xlsx(
        [["well", "time", "lift_gas", "oil"]], edit=lambda book: book.active.cell(30_000, 1000, " ")
    )
    assert "560 MB" in engineer.post("/tests/upload", files={"file": ("far.xlsx", content)}).text
