import re
import unicodedata
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.field.errors import InputError
from connectors.tables.rows import MAX_FILE_BYTES, MAX_ROWS
from tests.support.well_files import CLEAN, read

HEAD, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
PORTUGUESE = """\
Relatório de testes de produção;;;;;;
;;;;;;
Poço;Data;Hora;Vazão de gás lift;Líquido (bbl/d);BSW (%);Gás produzido
W1;01/03/2026;06:00;400,5;1.000;12,5;242
;;;;;;
W2;14/03/2026;18:30;1.250;2.000;40;1.542,75
Poço-3;05/04/2026;00:00;620;12.000;5;100
Total;;;2.270,5;15.000;;1.884,75
"""
SAME_AS_CLEAN = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"portuguese {name}": PORTUGUESE.encode(name) for name in ("utf-8", "cp1252", "cp850", "mac-roman")},
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "one old byte": (CLEAN + "# été").encode()[:-2] + b"\xe9",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "thousands": CLEAN.replace("1250", '"1,250"').replace("11400", '"11,400"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "capitals": CLEAN.upper(),
    "well spelt loosely": CLEAN.replace("W1", "w-01").replace("Poço-3", "POCO 3"),
    "headings in words": f"Well Name,Test Date,GasLiftRate,Oil Rate (STB/d),gas_mscf_d,BWPD\n{BODY}",
    "row of units": f"{HEAD}\n,UTC,Mscf/d,bbl/d,Mscf/d,bbl/d\n{BODY}",
    "two rows of headings": f"Well,Date,Rates,,,\n,,Lift gas,Oil,Gas,Water\n{BODY}",
    "repeated headings": f"{HEAD}\n{ROWS[0]}\n{HEAD}\n{ROWS[1]}\n# checked\n{ROWS[2]}\nEnd of report",
    "remark on two lines": f'{HEAD},remark\n{ROWS[0]},"good,\nsteady"\n{ROWS[1]},3" line\n{ROWS[2]}',
    "total gas and liquid": "well,time,lift_gas,liquid,total gas,water\n"
    "W1,2026-03-01 06:00,400.5,1000,642.5,125\nW2,2026-03-14 18:30,1250,2000,2792.75,800\n"
    "Poço-3,2026-04-05,620,12000,720,600",
}


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return str(caught.value)


def test_the_clean_file():
    first, _, last = read(CLEAN).tests
    assert (first.well, first.time) == ("W1", datetime(2026, 3, 1, 6, tzinfo=UTC))
    assert (first.lift_gas, first.oil, first.gas, first.water, last.well) == (400.5, 875, 242, 125, "Poço-3")


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_each_form_gives_the_same_tests(form):
    assert read(SAME_AS_CLEAN[form]).tests == read(CLEAN).tests


def test_what_was_left_out_is_noted():
    notes = " ".join(read(PORTUGUESE).notes + read(SAME_AS_CLEAN["remark on two lines"]).notes)
    assert "Row 8 holds no data" in notes and "not used: 'remark'" in notes


@pytest.mark.parametrize(
    ("heading", "mscf_d"),
    [
        ("Lift gas (MMscf/d)", 1000),
        ("lift_gas_mmscfd", 1000),
        ("Lift gas [scf/d]", 0.001),
        ("Lift gas, Sm3/h", 0.84918),
        ("lift_gas_sm3_per_d", 0.035383),
        ("Qgl (mil m³/d)", 35.383),
        ("Gas lift 1000 Sm3/d", 35.383),
        ("Gas lift (10³ m³/dia)", 35.383),
        ("GL rate e3m3/d", 35.383),
        ("Gas (lift)", 1),
        ("LiftGasSm3d", 0.035383),
        ("Lift gas (in MMscf/d)", 1000),
    ],
)
def test_units_in_headings_are_converted(heading, mscf_d):
    (test,) = read(f"well;time;{heading};oil (m3/d)\nW1;2026-03-01;1000000;100").tests
    assert (test.lift_gas, test.oil) == pytest.approx((1e6 * mscf_d, 628.98), rel=1e-4)
    assert (test.gas, test.water) == (None, None)


def test_gas_and_water_come_from_ratios():
    content = "well,time,lift_gas,oil,GOR (scf/STB),water cut\nW1,2026-03-01,400,800,250,20%"
    (test,) = read(content).tests
    assert (test.gas, test.water) == (200, 200)


def test_duration_steadiness_and_pressure():
    head = "well,time,lift_gas,oil,Duration (min),Stable,Manifold pressure"
    (test,) = read(f"{head} (psig)\nW1,2026-03-01,400,800,90,no,100").tests
    assert (test.duration_h, test.steady) == (1.5, False)
    assert test.manifold_pressure == pytest.approx(114.696, abs=1e-3)
    found = read(f"{head} (bar)\nW1,2026-03-01,400,800,12:30,sim,100")
    assert (found.tests[0].duration_h, found.tests[0].manifold_pressure) == (12.5, None)
    assert "gauge or absolute" in found.notes[0]


@pytest.mark.parametrize(
    ("heading", "options", "hour"),
    [("time", {}, 9), ("Time (UTC)", {}, 6), ("time_utc", {}, 6), ("time", {"timezone": "+01:00"}, 5)],
)
def test_the_zone_of_times_without_an_offset(heading, options, hour):
    content = f"well,{heading},lift_gas,oil\nW1,2026-03-01 06:00,400,800"
    assert read(content, field={"timezone": "America/Sao_Paulo"}, **options).tests[0].time.hour == hour


@pytest.mark.parametrize(("title", "hour"), [("All times UTC", 6), ("Exported 2026-05-01 12:00 UTC", 9)])
def test_a_title_may_give_the_zone(title, hour):
    content = f"{title}\nwell,time,lift_gas,oil\nW1,2026-03-01 06:00,400,800"
    assert read(content, field={"timezone": "America/Sao_Paulo"}).tests[0].time.hour == hour


@pytest.mark.parametrize("heading", ["Q x1000", "Q dam3/d", "Qstdm3", "Q tons/day", "Q (kg/h)"])
def test_a_named_column_with_an_unreadable_unit_is_not_taken_as_it_is(heading):
    content = f"well,time,{heading},oil\nW1,2026-03-01,400,800"
    assert "--unit lift_gas" in refusal(content, columns={"lift_gas": heading})


def test_a_heading_may_give_the_order_of_dates():
    assert read("well,Date (dd/mm/yyyy),lift_gas,oil\nW1,03/04/2026,400,800").tests[0].time.month == 4


FOUR = "well;time;lift_gas;oil\n"
AMBIGUOUS = [
    (FOUR + "W1;03/04/2026;400;800", "row 2.*--date-order", {"date_order": "day-first"}, "month", 4),
    (FOUR + "W1;2026-03-01;400;1,234", "row 2.*1,234.*--decimal", {"decimal": "comma"}, "oil", 1.234),
    (FOUR + "W1;2026-10-25 01:30;400;800", "row 2.*--repeated-hour", {"repeated_hour": "second"}, "hour", 1),
    (FOUR + "W1;2026-03-29 01:30;400;800", "row 2.*--timezone", {"timezone": "UTC"}, "hour", 1),
    (
        FOUR + "W1;2026-03-01;400;8\nW1;2026-03-01;500;9",
        "row 3.*row 2.*--same-time",
        {"same_time": "last"},
        "oil",
        9,
    ),
    (
        FOUR + "W1;2026-03-01;400;\nW2;2026-03-01;500;9",
        "row 2.*--skip-incomplete",
        {"skip_incomplete": True},
        "oil",
        9,
    ),
    (
        "Rates in m3/d\n" + FOUR + "W1;2026-03-01;400;8",
        "row 1.*--unit",
        {"units": {"oil": "STB/d", "lift_gas": "Mscf/d"}},
        "oil",
        8,
    ),
    (
        "well;time;lift_gas (Mm3/d);oil\nW1;2026-03-01;400;8",
        "million.*--unit",
        {"units": {"lift_gas": "MMscf/d"}},
        "lift_gas",
        400_000,
    ),
    (
        "well;time;lift_gas;oil (bbl)\nW1;2026-03-01;400;8",
        "--unit oil",
        {"units": {"oil": "bbl/h"}},
        "oil",
        192,
    ),
    (
        "well;time;lift_gas;liquid;BSW\nW1;2026-03-01;400;100;0,2",
        "--unit water_cut",
        {"units": {"water_cut": "fraction"}},
        "oil",
        80,
    ),
    (
        "well;time;lift_gas;oil;Oil\nW1;2026-03-01;400;8;9",
        "--column oil",
        {"columns": {"oil": "5"}},
        "oil",
        9,
    ),
    ("well;time;lift_gas;Y\nW1;2026-03-01;400;8", "'Y'.*--column oil", {"columns": {"oil": "y"}}, "oil", 8),
    ("time;lift_gas;oil\n2026-03-01;400;8", "--well", {"well": "W2"}, "well", "W2"),
    (
        "well;time (BRT);lift_gas;oil\nW1;2026-03-01;400;8",
        "BRT.*--timezone",
        {"timezone": "-03:00"},
        "hour",
        3,
    ),
    (
        (FOUR + "Скв-1;2026-03-01;400;8").encode("cp1251"),
        "row 2.*--encoding",
        {"encoding": "cp1251"},
        "well",
        "Скв-1",
    ),
]


@pytest.mark.parametrize(("content", "message", "options", "figure", "value"), AMBIGUOUS)
def test_doubt_names_the_option_that_settles_it(content, message, options, figure, value):
    field = {"timezone": "Europe/Lisbon"}
    assert re.search(message, refusal(content, field=field))
    (test,) = read(content, field=field, **options).tests
    assert getattr(test.time if figure in ("month", "hour") else test, figure) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no tests"),
        (BODY, "no column for well"),
        (CLEAN.replace("400.5", "400,5"), "row 2: it has 7 cells"),
        (CLEAN.replace("1200,1542.75,800", "1,200,1542.75,"), "row 3: it has 7 cells"),
        (CLEAN.replace("875,", ""), "row 2: it has 5 cells"),
        (CLEAN.replace("875", "#DIV/0!").replace("W2", ""), "row 2, column oil.*\n.*row 3, column well"),
        (f'{HEAD},remark\n{ROWS[0]},"open\n{ROWS[1]},x\n{ROWS[2]},y', "row 2 has a quotation mark"),
        (CLEAN + ROWS[0].replace(",", ";"), "row 5"),
        (CLEAN + "W2", "row 5"),
        (CLEAN.replace("W2", "W\x1b[2J"), "control character"),
        (f"{HEAD}\nW1,2026-03-01,1,234,800,,\nW2,2026-03-01,1,250,900,,", "row 2: it has 7 cells"),
        ("Units: metric\n" + CLEAN, "row 1 mentions sm3/d"),
        ("<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_row(content, message):
    assert re.search(message, refusal(content))


def test_known_wells_tell_the_code_page():
    content = (FOUR + "Скв-1;2026-03-01;400;8").encode("cp1251")
    assert read(content, field={"wells": ["Скв-1"]}).tests[0].well == "Скв-1"


def test_unknown_wells_are_kept_skipped_or_refused():
    content = CLEAN.replace("W2", "W22")
    kept, skipped = read(content), read(content, unknown_wells="skip")
    assert (len(kept.tests), len(skipped.tests)) == (3, 2)
    assert all("'W22'; did you mean W2?" in found.notes[0] for found in (kept, skipped))
    assert "row 3" in refusal(content, unknown_wells="refuse")


def test_names_that_differ_only_in_their_breaks_stay_apart():
    found = read(FOUR + "11-1;2026-03-01;400;8", field={"wells": ["1-11", "111"]})
    assert found.tests[0].well == "11-1"


def test_repeated_rows_are_reported_and_stored_once():
    found = read(CLEAN + ROWS[0])
    assert found.tests == read(CLEAN).tests
    assert [test.reason for test in found.repeats] == ["duplicate: row 5 repeats the well and time of row 2"]
    steps = read(FOUR + "W1;2026-03-01;400;8\nW1;2026-03-01;500;9\nW1;2026-03-01;600;10", same_time="all")
    assert [test.time.second for test in steps.tests] == [0, 1, 2]


def test_limits():
    assert "500,000 rows" in refusal(HEAD + "\n" + "W1,1\n" * (MAX_ROWS + 200))
    assert "50 MB" in refusal(b"x" * (MAX_FILE_BYTES + 1))
    assert "1,000 columns" in refusal(HEAD + ",x" * 2000)
    assert len(refusal(FOUR + "W1;never;1;1\n" * 500).splitlines()) == 22


@given(st.integers(0, 400), st.integers(0, 3), st.binary(max_size=3), st.sampled_from([CLEAN, PORTUGUESE]))
def test_a_damaged_file_never_crashes_or_loses_a_row_unsaid(place, cut, junk, text):
    content = text.encode()
    try:
        found = read(content[:place] + junk + content[place + cut :])
    except InputError:
        return
    assert len(found.tests) == 3 or found.notes
