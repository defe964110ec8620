import gzip
import json
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from advisor.field.errors import InputError
from advisor.field.units import UnitSystem
from advisor.settings.load import load_settings, parse_settings
from advisor.simulate.network.interpolation import LiftTables
from advisor.simulate.pipeflow.si import SCALES
from connectors.vfp import deck
from tests.support.lift_tables import PIPE, WELL, table_document, table_field, table_well

SMALL = """VFPPROD
1 2000 LIQ WCT GOR THP GRAT METRIC BHP /
100 500 /
10 20 /
0.5 /
60 /
0 50000 /
1 1 1 1 150 160 /
1 1 1 2 80 80 /
2 1 1 1 165 175 /
2 1 1 2 95 110 /
"""


def read(folder, content, **keys):
    (folder / "t.ecl").write_bytes(content if isinstance(content, bytes) else content.encode("latin-1"))
    (table,) = table_field(folder, [table_well("A", {"file": "t.ecl", **keys})]).lift_tables.values()
    return table


def look_up(table, *point):
    return (
        LiftTables([table], SCALES[UnitSystem.METRIC]).inlet_pa(np.zeros(1, int), np.array([point]))[0] / 1e5
    )


@pytest.mark.parametrize(
    ("name", "point", "bara"),
    [
        ("well_vfp.ecl", (1000, 10, 0, 20, 31_000), 101.473),
        ("well_vfp.ecl", (1200, 22, 0.3, 60, 80_000), 100.865),
        ("well_vfp.ecl", (1200, 40, 0.3, 60, 250_000), 107.973),
        ("flowl_b_vfp.ecl", (4000, 21, 0.35, 70, 180_000), 26.643),
        ("B2H.Ecl", (3200, 40, 0.25, 120, 0), 163.031),
        ("pe2.VFP", (3000, 25, 0.4, 130, 0), 47.813),
        ("GasProd.VFP", (800_000, 80, 0.001, 5e-5, 0), 123.009),
        ("VFP_CASE.DATA", (900, 30, 0.45, 150, 75), 118.871),
    ],
)
def test_real_tables_give_their_check_values(reference_data, name, point, bara):
    source = {"file": f"vfp/{name}.gz", "units": "metric"}
    (table,) = table_field(reference_data, [table_well("A", source)]).lift_tables.values()
    assert look_up(table, *point) == pytest.approx(bara, abs=6e-4)


@pytest.mark.parametrize(
    "content",
    [
        SMALL.replace("\n", "\r\n"),
        SMALL.replace("\n", "\r"),
        SMALL.replace("VFPPROD", "-- S\xf8r / \x85 1 2 /\n  vfpprod  -- the table\n-- 9 9 OIL WOR GLR /"),
        SMALL.replace(" /\n", "/ what follows, 1 2 / 3, is ignored\n"),
        SMALL.replace("100 500", "1.0e+002,\n\t5.0D2"),
        SMALL.replace("LIQ WCT GOR THP GRAT METRIC BHP", "'LIQ' 'WCT' 'GOR' 'THP' ' ' 'METRIC'"),
        SMALL.replace("THP GRAT METRIC BHP", "2* METRIC 1*"),
        SMALL.replace("1 1 1 1 150", "4*1 150").replace("80 80", "2*80"),
        "\n".join([*SMALL.split("\n")[:7], *reversed(SMALL.split("\n")[7:])]),
        f"RUNSPEC\nTITLE\n a deck\nDIMENS\n 1 1 1 /\n{SMALL}/\nWELSPECS\n 'P' 'G' 1 1 /\n/\n",
        SMALL.replace("150 160", "1 2") + SMALL,
        SMALL.replace("100 500", "100 500 500")
        .replace("160 /", "2*160 /")
        .replace("80 /", "2*80 /")
        .replace("175 /", "2*175 /")
        .replace("110 /", "2*110 /"),
        SMALL.encode("utf-8-sig"),
        SMALL.encode("utf-16"),
        gzip.compress(SMALL.encode(), mtime=0),
    ],
    ids=range(15),
)
def test_other_ways_of_writing_a_table(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, SMALL)


def test_a_file_with_several_tables(tmp_path):
    pump = SMALL.replace("1 2000", "2 2000").replace("GRAT", "PUMP")
    content = SMALL + pump + PIPE.text()
    assert read(tmp_path, content, number=4).name == "table 4 of t.ecl"
    with pytest.raises(InputError, match="holds tables 1, 2, 4: choose one with number"):
        read(tmp_path, content)
    with pytest.raises(InputError, match="has no table 3, only 1, 2, 4"):
        read(tmp_path, content, number=3)


def test_a_lone_record_gives_its_pressure_drop_to_every_combination(tmp_path):
    table = read(tmp_path, SMALL[: SMALL.index("1 1 1 2")] + "TSTEP\n 1 /\n")
    assert look_up(table, 500, 20, 0.5, 60, 50_000) == 170


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "2 1 1 2 95 110 /\n",
            "",
            "line 10: the table is cut short: it ends with 3 of its 4 records, and lacks 2 1 1 2",
        ),
        ("1 1 1 2 80 80 /\n", "", "line 10: the table is cut short"),
        ("95 110 /\n", "95 11", "line 11: the table is cut short: no / ends"),
        ("2 1 1 1 165", "1 1 1 2 165", "line 10: record 1 1 1 2 is repeated from line 9"),
        ("110 /\n", "110 /\n2 1 1 2 95 110 /\n", "line 12: record 2 1 1 2 is repeated from line 11"),
        *(
            ("GRAT", lift, "line 2: the table is not for gas lift")
            for lift in ("PUMP", "COMP", "BEAN", "DENO", "DENG")
        ),
        ("BHP", "TEMP", "line 2: the body is 'TEMP', but must be BHP"),
        ("LIQ", "WG", "line 2: the rate type is 'WG'"),
        ("METRIC", "1*", 'line 2: the header names no units; add units = "metric" or "field"'),
        ("1 2000", "0 2000", "line 2: the header must start with the table's number"),
        ("10 20", "20 10", "line 4: the THP axis does not ascend"),
        ("60 /", "/", "line 6: the gas axis has 0 values"),
        ("60 /", "1e999 /", "line 6: the gas axis has a value that is negative or out of range"),
        ("150 160", "150", "line 8: a record has 5 items, but needs 4 indices and 2 pressures"),
        ("150 160", "150 1*", "line 8: in a record of pressures, a value is left at its default"),
        ("150 160", "150 NaN", "line 8: in a record of pressures, 'NaN' is not a number"),
        ("2 1 1 1", "3 1 1 1", "line 10: the THP index is 3, but must be 1 to 2"),
        (
            "150 160",
            "999999999*1",
            "line 8: a record of pressures repeats an item 0 times, or has over 2,000",
        ),
        (
            "0.5 /\n60 /\n0 50000",
            "200*0.5 /\n200*60 /\n200*0",
            "line 2: the axes ask for 32,000,000 pressures, more than the limit",
        ),
        ("VFPPROD", "VFPINJ", "has no line that starts with VFPPROD"),
    ],
)
def test_a_bad_table_is_refused_with_its_file_and_line(tmp_path, old, new, cause):
    with pytest.raises(
        InputError, match=re.escape(f"wells[0].completion.lift_table (well A): t.ecl {cause}")
    ):
        read(tmp_path, SMALL.replace(old, new))


def test_a_table_that_is_cut_anywhere_is_refused(tmp_path):
    for length in range(len("VFPPROD"), len(SMALL) - 1):
        with pytest.raises(InputError, match=r"t.ecl line \d+: the table is cut short"):
            read(tmp_path, SMALL[:length])


def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path):
    chance, refused = random.Random(15), 0
    pieces = [*"/*'-,.0123456789eED \n\t\0\xff\xb2", "--", "1*", "0*", "1e400", "-1", "9" * 5000, "VFPPROD\n"]
    for _ in range(600):
        text = SMALL
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(["", *pieces]) + text[at + chance.choice([0, 1, 1, 5]) :]
        try:
            assert np.isfinite(look_up(read(tmp_path, text), 300, 15, 0.5, 60, 20_000))
        except InputError as error:
            assert "t.ecl" in str(error)
            refused += 1
    assert 300 < refused < 600


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="there is no file"):
        table_field(tmp_path, [table_well("A", {"file": "absent.ecl"}), table_well("B", {"file": "."})])
    with pytest.raises(InputError, match=r"there is no file|cannot read"):
        table_field(tmp_path, [table_well("A", {"file": "x" * 900})])
    with pytest.raises(InputError, match="cannot read"):
        read(tmp_path, gzip.compress(SMALL.encode())[:-20])
    with pytest.raises(InputError, match='the header says METRIC, but units is "field"'):
        read(tmp_path, SMALL, units="field")
    monkeypatch.setattr(deck, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        read(tmp_path, gzip.compress(SMALL.encode() + b" " * 2**21))


@pytest.mark.parametrize(("mark", "times"), [(1e10, 1), (1000, 1), (0, 1), (-999, 1), (689.5, 2)])
def test_failed_points_are_known_by_their_values(tmp_path, mark, times):
    table = read(tmp_path, WELL.failing_at((slice(-times, None), 0, 0, 0, 0), mark).text())
    assert np.isnan(table.pressures).sum() == times


def test_a_table_in_field_or_laboratory_units_is_the_same_table(tmp_path):
    metric = read(tmp_path, WELL.text())
    sizes = 24e-6, 1.01325, 1, 1, 24e-6
    lab = replace(
        WELL,
        axes=tuple(np.divide(axis, size) for axis, size in zip(WELL.axes, sizes, strict=True)),
        values=WELL.values / 1.01325,
        header="1 200000 LIQ WCT GOR THP GRAT LAB",
    )
    field = WELL.in_field_units().text()
    for content, keys in (
        (field, {}),
        (field.replace("FIELD BHP", ""), {"units": "field"}),
        (lab.text(), {}),
    ):
        other = read(tmp_path, content, **keys)
        assert other.datum == pytest.approx(metric.datum)
        assert np.hstack(other.axes) == pytest.approx(np.hstack(metric.axes))
        assert other.pressures == pytest.approx(metric.pressures)


def test_stored_settings_keep_their_tables_when_the_file_changes_or_goes(tmp_path):
    document = table_document([table_well(name, WELL.write(tmp_path)) for name in "AB"])
    settings = parse_settings(document, tmp_path)
    stored = json.dumps(settings.advice_document())
    assert stored.count("packed_pressures") == 1
    replace(WELL, values=WELL.values + 1).write(tmp_path)
    assert parse_settings(document, tmp_path).fingerprint() != settings.fingerprint()
    assert parse_settings(json.loads(stored), tmp_path) == settings
    (tmp_path / "well.ecl").unlink()
    assert parse_settings(json.loads(stored), tmp_path) == settings


def test_a_table_of_wells_can_name_lift_tables(tmp_path):
    (tmp_path / "Both.ECL").write_text(WELL.text() + PIPE.text())
    (tmp_path / "wells.csv").write_text("name,lift_table,lift_table.number\nA,Both.ECL,1\nB,Both.ECL,4\n")
    text = """field.units = "metric"\nprices.oil = 1\nlimits.lift_gas = 1\nwells_table.file = "wells.csv"
        [well_defaults]\nmin_rate = 0\nmax_rate = 1\ncompletion.productivity_index = 9
        completion.reservoir_pressure = 170
    """
    (tmp_path / "a.toml").write_text(text)
    names = [table.name for table in load_settings(tmp_path / "a.toml").lift_tables.values()]
    assert names == ["table 1 of Both.ECL", "table 4 of Both.ECL"]
    (tmp_path / "a.toml").write_text(f"lift_tables = {{}}\n{text}")
    with pytest.raises(InputError, match="lift_tables: unknown key"):
        load_settings(tmp_path / "a.toml")
