import io
import zipfile
from datetime import date, datetime, time

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from advisor.field.errors import InputError
from tests.support.well_files import CLEAN, read, xls, xlsx

HEAD = ["Well", "Date", "Lift gas", "Liquid", "Water cut (%)", "Gas"]
TIMES = [datetime.fromisoformat(text) for text in ("2026-03-01 06:00", "2026-03-14 18:30", "2026-04-05")]
ROWS = [
    ["W1", TIMES[0], 400.5, 1000, 12.5, 242],
    ["W2", TIMES[1], 1250, "2 000", 40, 1542.75],
    ["Poço-3", TIMES[2], 620, 12000, 5, 100],
]
FRACTIONS = [[*row[:4], row[4] / 100, row[5]] for row in ROWS]
DATE_FORMAT = {1: "dd/mm/yyyy hh:mm"}


def in_percent_format(book):
    for cell in book.active["E"]:
        cell.number_format = "0.0%"


def from_1904(book):
    book.epoch = MAC_EPOCH


def hide_first(book):
    book["Sheet1"].sheet_state = "hidden"
    book.active = 1


FORMS = {
    "xlsx": lambda: xlsx([HEAD, *ROWS]),
    "xls": lambda: xls([HEAD, *ROWS], DATE_FORMAT),
    "dates without a format": lambda: xls([HEAD, *ROWS]),
    "percent format": lambda: xlsx([HEAD, *FRACTIONS], edit=in_percent_format),
    "dates from 1904": lambda: xlsx([HEAD, *ROWS], edit=from_1904),
    "cover sheet and title": lambda: xlsx(
        [["Well tests"]], [[], [None, "North field"], [], *([None, *row] for row in [HEAD, *ROWS])]
    ),
    "hidden sheet": lambda: xlsx([HEAD, ROWS[0]], [HEAD, *ROWS], edit=hide_first),
    "date and time apart": lambda: xlsx(
        [[*HEAD, "Time"], *([row[0], row[1].date(), *row[2:], row[1].time()] for row in ROWS)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_tests_as_the_clean_file(form):
    assert read(FORMS[form]()).tests == read(CLEAN).tests


def test_a_merged_name_covers_its_rows_and_a_number_is_a_name():
    rows = [HEAD, [7, *ROWS[0][1:]], [None, *ROWS[1][1:]]]
    content = xlsx(rows, edit=lambda book: book.active.merge_cells("A2:A3"))
    assert [test.well for test in read(content, field={"wells": ["007"]}).tests] == ["007", "007"]


def test_percentages_in_an_old_workbook_need_their_unit():
    content = xls([HEAD, *FRACTIONS], DATE_FORMAT | {4: "0.0%"})
    with pytest.raises(InputError, match="--unit water_cut"):
        read(content)
    assert read(content, units={"water_cut": "fraction"}).tests == read(CLEAN).tests


def test_two_sheets_of_tests_need_a_choice():
    content = xlsx([HEAD, ROWS[0]], [HEAD, ROWS[1]])
    with pytest.raises(InputError, match=r"'Sheet1', 'Sheet2'.*--sheet"):
        read(content)
    assert read(content, sheet="sheet2").tests[0].well == "W2"
    with pytest.raises(InputError, match="no sheet 'x'"):
        read(content, sheet="x")


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        (5, "#DIV/0!", "row 2, column Gas: '#DIV/0!'"),
        (5, "=D2*2", "no saved result"),
        (2, True, "not a number"),
        (2, time(6), "not a number"),
        (0, date(2026, 1, 2), "a spreadsheet may have changed it"),
    ],
)
def test_a_cell_of_the_wrong_kind_is_named(column, cell, message):
    row = [*ROWS[0][:column], cell, *ROWS[0][column + 1 :]]
    with pytest.raises(InputError, match=message):
        read(xlsx([HEAD, row, ROWS[1]]))


def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused():
    file = io.BytesIO(xlsx([HEAD, *ROWS]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/big.xml", "w") as part:
        for _ in range(60):
            part.write(b" " * 10**6)
    with pytest.raises(InputError, match="unpacks to 60 MB"):
        read(file.getvalue())


@pytest.mark.parametrize("address", ["XFD1048576", "A600000", "ZZ20000"])
def test_one_far_off_cell_is_refused(address):
    content = xlsx([HEAD, *ROWS], edit=lambda book: book.active.__setitem__(address, 1))
    with pytest.raises(InputError, match="limit"):
        read(content)


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_a_workbook_cut_short_is_refused(form):
    with pytest.raises(InputError, match="workbook"):
        read(FORMS[form]()[:1500])
