"""Ordinary files that invite a misreading. Each gives the right figures, or a refusal with its remedy."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from advisor.field.errors import InputError
from tests.support.well_files import read, xlsx

FIELD = {"wells": ["East 7", "East 9"], "min_rate": 300, "max_rate": 1500}
HEAD = ["Well", "Date", "Lift gas", "Oil"]
ROWS = [
    ["East 7", "2026-05-01", 520, 1130],
    ["East 7", "2026-06-01", 860, 1270],
    ["East 9", "2026-05-01", 640, 310],
    ["East 9", "2026-06-01", 990, 365],
]
RIGHT = [tuple(row) for row in ROWS]


def csv(*rows):
    return "".join(";".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def figures(content, field=FIELD, **options):
    tests = read(content, field=field, **options).tests
    return sorted((test.well, f"{test.time:%Y-%m-%d}", test.lift_gas, test.oil) for test in tests)


def refusal(content, field=FIELD, **options):
    with pytest.raises(InputError) as caught:
        read(content, field=field, **options)
    return str(caught.value)


def notes(content, **options):
    return " ".join(read(content, field=FIELD, **options).notes)


def with_column(heading, cells, head=HEAD):
    return csv([*head, heading], *([*row, cell] for row, cell in zip(ROWS, cells, strict=True)))


def scaled(gas=1, oil=1, head=HEAD, rows=ROWS):
    return csv(
        head, *([well, day, f"{rate * gas:.5f}", f"{flow * oil:.5f}"] for well, day, rate, flow in rows)
    )


@pytest.mark.parametrize("min_rate", [300, 0])
@pytest.mark.parametrize("heading", ["Lift gas", "Lift gas (Mscf/d)"])
def test_lift_gas_far_below_the_bounds_asks_for_its_unit(heading, min_rate):
    content, field = scaled(gas=1e-3, head=[*HEAD[:2], heading, "Oil"]), FIELD | {"min_rate": min_rate}
    assert "--unit lift_gas" in refusal(content, field)
    assert figures(content, field, units={"lift_gas": "MMscf/d"}) == RIGHT


def test_a_slip_in_one_well_or_by_the_hour_is_seen_too():
    assert "rows 4, 5" in refusal(csv(HEAD, *ROWS[:2]) + scaled(gas=1e-3, head=[], rows=ROWS[2:]).lstrip())
    assert "--unit lift_gas" in refusal(scaled(gas=1 / 24))


def test_tests_with_little_or_no_lift_gas_are_no_slip():
    low = [
        ["East 7", f"2026-04-0{day}", rate, oil]
        for day, rate, oil in [(1, 0, 300), (2, 0.4, 305), (3, 90, 600)]
    ]
    assert len(figures(csv(HEAD, *low, *ROWS))) == 7


def test_oil_far_from_every_curve_asks_for_its_unit():
    field = FIELD | {"curve": {"lift_gas": [0, 1500], "oil": [500, 900]}}
    assert figures(scaled(), field) == RIGHT
    assert "--unit oil" in refusal(scaled(oil=0.12), field)


@pytest.mark.parametrize(
    "heading",
    [
        "Газлифт, тыс. м³/сут",
        "Газ тыс м3 в сутки",
        "Gaz injecté Nm³/jour",
        "Gasmenge in Tsd. Kubikmeter",
        "注气量万方",
        "Gas angkat ribu kaki kubik",
        "Lift gas '000",
        "Lift gas therms",
        "Gas BN MMPCGD",
        "Gaz, milliers m3/d",
    ],
)
def test_words_that_may_be_a_unit_are_not_passed_over(heading):
    content = scaled(head=[*HEAD[:2], heading, "Oil"])
    assert "--unit lift_gas" in refusal(content, columns={"lift_gas": "3"})
    assert figures(content, columns={"lift_gas": "3"}, units={"lift_gas": "Mscf/d"}) == RIGHT


@pytest.mark.parametrize(
    "heading", ["Нефть, т/сут", "Oil tonnes", "Öl in Tonnen", "Aceite TPD", "日产油吨", "Oil (t/d)"]
)
def test_a_mass_needs_a_density(heading):
    assert "needs a density" in refusal(scaled(head=[*HEAD[:3], heading]), columns={"oil": "4"})


@pytest.mark.parametrize(
    "heading", ["Нефть", "Débit huile", "Oil allocated", "Oil FT101", "Oil per day", "Minyak"]
)
def test_words_that_are_only_a_name_need_no_unit(heading):
    assert figures(scaled(head=[*HEAD[:3], heading]), columns={"oil": "4"}) == RIGHT


@pytest.mark.parametrize("heading", ["Kaasu tunnissa", "غاز الرفع", "Расход газлифтного газа"])
def test_under_words_that_are_not_understood_the_figures_must_fit_the_wells(heading):
    field = FIELD | {"curve": {"lift_gas": [0, 1500], "oil": [500, 900]}}
    for figure, head, factors in (
        ("lift_gas", [*HEAD[:2], heading, "Oil"], {"gas": 3.5}),
        ("oil", [*HEAD[:3], heading], {"oil": 0.4}),
    ):
        assert figures(scaled(head=head), field, columns={figure: heading}) == RIGHT
        assert f"--unit {figure}" in refusal(scaled(head=head, **factors), field, columns={figure: heading})
    assert "is not understood" in notes(scaled(head=[*HEAD[:3], heading]), columns={"oil": "4"})


def test_headings_in_another_alphabet_and_code_page():
    head = ["Скважина", "Дата", "Расход газа", "Нефть"]
    content = csv(head, *ROWS).encode("cp1251")
    assert "'Скважина', 'Дата'" in refusal(content)
    assert (
        figures(content, columns=dict(zip(["well", "time", "lift_gas", "oil"], head, strict=True))) == RIGHT
    )


@pytest.mark.parametrize("months", [("May-26", "Jun-26"), ("mai/26", "jun/26"), (202605, 202606)])
def test_a_month_with_a_short_year(months):
    rows = [[row[0], month, *row[2:]] for row, month in zip(ROWS, months * 2, strict=True)]
    assert figures(csv(HEAD, *rows)) == RIGHT
    assert "year in full" in refusal(
        csv(HEAD, ["East 7", "May-26", 520, 1130], ["East 7", "Jun-09", 600, 1200])
    )


def test_spanish_headings_and_units():
    assert figures(scaled(gas=1e-3, head=["Pozo", "Fecha", "Gas de inyección MMPCD", "Aceite BPD"])) == RIGHT


def two_rows(upper, lower, kind):
    """A pressure stands in the third column. `upper` and `lower` head the last three."""
    rows = [["Well", "Date", *upper], [None, None, *lower], *([*row[:2], 735, *row[2:]] for row in ROWS)]
    return xlsx(rows) if kind == "xlsx" else csv(*rows)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (["Gas lift", None, "Oil"], ["Pressure", "Rate", None]),
        (["Gás lift", None, "Óleo"], ["Pressão", "Vazão", "bbl/d"]),
        (["Lift gas", None, "Oil"], ["psig", "Mscf/d", "STB/d"]),
        (["Pressure", "Rate", None], ["Gas lift", "Lift", "Oil"]),
        (["Presión", "Caudal", None], ["Injection", "Gas lift", "Oil"]),
        (["Water", "Gas", "Oil"], ["Injection", "Injection", "Net"]),
    ],
)
def test_a_pressure_under_two_rows_of_headings_is_not_lift_gas(upper, lower, kind):
    content = two_rows(upper, lower, kind)
    assert figures(content) == figures(content, units={"lift_gas": "Mscf/d"}) == RIGHT


def test_two_rows_of_headings_that_are_not_understood_ask_for_the_column():
    content = two_rows(["Gas lift", None, "Oil"], ["Paine", "Määrä", None], "csv")
    assert "--column lift_gas" in refusal(content, units={"lift_gas": "Mscf/d"})
    assert figures(content, columns={"lift_gas": "4"}, units={"lift_gas": "Mscf/d"}) == RIGHT
    rows = [[*row[:2], 150, 735, *row[2:]] for row in ROWS]
    upper, lower = (
        ["Well", "Date", "Paine", None, "Virtaus", None],
        [None, None, "Tubing", "Gas lift", "Nosto", "Oil"],
    )
    assert "--column lift_gas" in refusal(csv(upper, lower, *rows))


@pytest.mark.parametrize(
    "above", [["Gas lift"], ["Pressure survey"], ["Field:", "East"], [None, None, "Inputs", "Outputs"]]
)
def test_a_title_is_no_group(above):
    assert figures(csv(above, HEAD, *ROWS)) == RIGHT


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Test status", "Approved", "Not approved"),
        ("Quality", "Good", "Bad"),
        ("Valid?", "Y", "N"),
        ("IsValid", 1, 0),
        ("Use for allocation", "TRUE", "FALSE"),
        ("Rejected", "no", "yes"),
        ("Exclude", None, "x"),
        ("Situação", "Válido", "Inválido"),
        ("Aprobado", "Sí", "No"),
        ("Bewertung", "gültig", "ungültig"),
        ("Оценка", "Годен", "Брак"),
        ("Remarks", "bad weather", "Rejected: the meter stuck"),
        ("Comments", None, "do not use"),
        ("Kind", "Test", "Forecast"),
    ],
)
def test_the_files_own_verdict_leaves_a_test_out(heading, good, bad):
    content = with_column(heading, [good, bad, good, good])
    assert figures(content) == [RIGHT[0], *RIGHT[2:]]
    assert re.search(f"says '{bad}': row 3", notes(content))
    assert figures(content, columns={"verdict": ""}) == RIGHT


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "A", "R"),
        ("Status", "OK", "Pending"),
        ("Flag", 0, 1),
        ("Ocena", "bruikbaar", "onbruikbaar"),
        ("Accept/Reject", "A", "R"),
        ("Check", "OK", "NG"),
        ("Stato", "Valido", "Scartato"),
        ("Godkjent", "ja", "nei"),
        ("الحالة", "مقبول", "مرفوض"),
    ],
)
def test_a_verdict_that_is_not_understood_is_refused(heading, good, bad):
    content = with_column(heading, [good, bad, good, good])
    assert "--accept" in refusal(content)
    assert figures(content, accept=[str(good)]) == [RIGHT[0], *RIGHT[2:]]


def test_yes_and_no_under_a_heading_that_is_not_understood():
    cells = ["ja", "nei", "ja", "ja"]
    foreign = with_column("Godkjent", cells, ["Well", "Date", "Løftegass", "Oil"])
    assert "--accept" in refusal(foreign, columns={"lift_gas": "3"})
    assert len(figures(foreign, columns={"lift_gas": "3", "verdict": "5"})) == 3
    assert "--column verdict=5" in notes(with_column("Sampled", ["yes", "no", "yes", "yes"]))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Approved by", ["Day shift", "Night shift"] * 2),
        ("Status", ["Flowing"] * 4),
        ("Operator", ["Total", "Total", "Other", "Other"]),
        ("Basis", ["Daily average"] * 4),
        ("Separator", ["A", "B", "A", "A"]),
        ("Сепаратор", ["Север", "Юг", "Север", "Север"]),
        ("Пласт", ["Юра", "Юра", "Мел", "Мел"]),
        ("Notes", ["ok", "windy", "ok", "ok"]),
        ("Remarks", ["ok", "average of three readings over the night", None, "after the rejected one"]),
    ],
)
def test_other_columns_leave_every_test_in(heading, cells):
    assert figures(with_column(heading, cells)) == RIGHT


@pytest.mark.parametrize(
    "summary",
    [
        lambda well, gas, oil: [well, "Mean", gas / 2, oil / 2],
        lambda well, gas, oil: [well, "Keskiarvo", gas / 2, round(oil / 2)],
        lambda well, gas, oil: [f"Subtotal {well}", None, gas, oil],
        lambda well, gas, oil: [f"{well} yhteensä", None, gas, oil],
        lambda well, gas, oil: [f"{well} average", "2026-06-30", gas / 2, oil / 2],
        lambda well, gas, oil: [well, "2026-06-30", 700, 700, "Monthly avg"],
        lambda well, gas, oil: [well, "2026-06-30", gas / 2, oil / 2, "Gjennomsnitt"],
        lambda well, gas, oil: [well, "Max", 990, 1270],
    ],
)
def test_sums_and_averages_are_left_out_in_any_language(summary):
    rows = [[*HEAD, "Type"]]
    for own in (ROWS[:2], ROWS[2:]):
        rows += [*own, summary(own[0][0], own[0][2] + own[1][2], own[0][3] + own[1][3])]
    assert figures(csv(*rows)) == RIGHT
    assert "rows 4, 7" in notes(csv(*rows))


def test_a_test_that_happens_to_be_the_mean_is_kept_and_one_with_no_date_is_named():
    assert len(figures(csv(HEAD, *ROWS[:2], ["East 7", "2026-07-01", 690, 1200]))) == 3
    content = csv(HEAD, *ROWS[:2], ["East 7", None, 690, 1200], *ROWS[2:])
    assert re.search("row 4, column Date: there is no date.*--skip-incomplete", refusal(content))
    assert figures(content, skip_incomplete=True) == RIGHT


def sheets(names, columns=slice(1, None)):
    def rename(book):
        for sheet, name in zip(book, names, strict=True):
            sheet.title = name

    return xlsx(*([row[columns] for row in (HEAD, *own)] for own in (ROWS[:2], ROWS[2:])), edit=rename)


SIDE_BY_SIDE = [[first[1], *first[2:], *second[2:]] for first, second in zip(ROWS[:2], ROWS[2:], strict=True)]
LAYOUTS = {
    "a sheet for each well": lambda: sheets(["EAST-7", "East 9"]),
    "a sheet and a column for each well": lambda: sheets(["East 7", "East 9"], slice(None)),
    "under their names": lambda: csv([None, "East 7", None, "East 9"], HEAD[1:] + HEAD[2:], *SIDE_BY_SIDE),
    "each with its dates": lambda: xlsx(
        [["East 7", None, None, None, "East 9"], [*HEAD[1:], None, *HEAD[1:]]]
        + [[*first[1:], None, *second[1:]] for first, second in zip(ROWS[:2], ROWS[2:], strict=True)]
    ),
    "named in each heading": lambda: csv(
        ["Date", "East 7 lift gas", "East 7 oil (STB/d)", "East 9_Qgl", "Oil East 9"], *SIDE_BY_SIDE
    ),
    "named once": lambda: csv(
        HEAD, *([None, *row[1:]] if place % 2 else row for place, row in enumerate(ROWS))
    ),
    "trailing separators": lambda: csv(*([*row, *[None] * 16_380] for row in (HEAD, *ROWS))),
    "a space far to the right": lambda: xlsx(
        [HEAD, *ROWS], edit=lambda book: book.active.cell(2, 16_000, "  ")
    ),
    "no-break spaces": lambda: csv(HEAD, *ROWS).replace(" ", "\xa0"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_tests(layout):
    assert figures(LAYOUTS[layout]()) == RIGHT


def test_sheets_that_are_not_named_for_wells_need_a_choice():
    assert "--sheet" in refusal(sheets(["2025", "2026"]))
    assert "--sheet" in refusal(sheets(["East 7", "Totals"]))


def test_a_name_that_is_a_number_is_read_as_the_sheet_shows_it():
    def formats(book):
        book.active["A2"].number_format, book.active["A3"].number_format = "0.0", "0.00"

    content = xlsx([HEAD, [5.2, *ROWS[0][1:]], [5.2, *ROWS[1][1:]]], edit=formats)
    assert [test[0] for test in figures(content, {"wells": ["5.2", "5.20"]})] == ["5.2", "5.20"]
    assert "007 or 7" in refusal(xlsx([HEAD, [7, *ROWS[0][1:]]]), {"wells": ["7", "007"]})


@pytest.mark.parametrize("heading", ["Gas", "Water", "GOR", "Water cut (%)"])
def test_a_no_data_code_is_no_value(heading):
    content = with_column(heading, ["-999.25", "-9999", 20, -5])
    flows = [test.gas if test.water is None else test.water for test in read(content, field=FIELD).tests]
    assert flows[:2] == [None, None] and flows[2] > 0 > flows[3]
    assert re.search("no-data code.*rows 2, 3", notes(content))


def test_oil_is_never_worked_out_from_a_no_data_code():
    assert "--skip-incomplete" in refusal(with_column("BSW", [-999, 20, 20, 20], [*HEAD[:3], "Liquid"]))


@pytest.mark.parametrize("shown", ["hh:mm", "[h]:mm:ss"])
def test_midnight_at_the_end_of_a_day_in_a_workbook(shown):
    def as_time(book):
        book.active["E2"].number_format = shown

    (test,) = read(xlsx([[*HEAD, "Time"], [*ROWS[0], 1]], edit=as_time), field=FIELD).tests
    assert test.time == datetime(2026, 5, 2, tzinfo=UTC)
    late = [[*HEAD, "Time"], [*ROWS[0], "06:00"], [*ROWS[1], timedelta(hours=30)]]
    assert "row 3, column Time" in refusal(xlsx(late))


def test_hidden_rows_are_named():
    def hide(book):
        book.active.row_dimensions[3].hidden = True

    assert "Hidden in the sheet, but read like the others: row 3" in notes(xlsx([HEAD, *ROWS], edit=hide))
