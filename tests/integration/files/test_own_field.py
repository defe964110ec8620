"""From an engineer's own file to advice: `init --from`, then `solve`."""

import re
import shlex
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import tomli_w

from advisor.daemon.wiring import historian_for
from advisor.field.errors import InputError
from advisor.field.units import UnitSystem
from advisor.model.evidence import Evidence
from advisor.plant.files.found_wells import draft_field
from advisor.service.cycle import Cycle
from advisor.service.what_if import what_if
from advisor.settings.load import load_settings, parse_settings
from advisor.settings.starter import drafted_text
from advisor.settings.tables.options import ImportOptions
from advisor.store.store import open_store
from tests.support.cli import advisor_json, run_advisor
from tests.support.opcua_servers import PlantServer, tag
from tests.unit.advise.test_start_and_stop import BUITRAGO_BEST_OIL

# Made up: each well gives top * q / (q + half).
TRUE_WELLS = {"A": (1500, 500), "B": (600, 90), "C": (1100, 300), "D": (400, 60)}
RATES = (300, 800, 450, 1000, 250, 650, 900, 350, 750, 500)


def made_up_tests(newest, rates=RATES):
    chance = np.random.default_rng(1)
    return [
        (
            name,
            newest - timedelta(days=9 * age),
            rate,
            round(top * rate / (rate + half) * chance.normal(1, 0.015), 1),
        )
        for name, (top, half) in TRUE_WELLS.items()
        for age, rate in enumerate(reversed(rates))
    ]


def written(path, tests):
    rows = (
        f"{name},{time:%Y-%m-%d %H:%M},{rate},{oil},{0.4 * oil},{oil / 3}\n"
        for name, time, rate, oil in tests
    )
    path.write_text("Well,Date,Lift gas,Oil,Gas,Water\n" + "".join(rows))
    return path


def true_oil(advice, key):
    return sum(
        top * w[key] / (w[key] + half)
        for w, (top, half) in zip(advice["wells"], TRUE_WELLS.values(), strict=True)
    )


def drafted(content, units="field", **options):
    content = content if isinstance(content, bytes) else content.encode()
    draft = draft_field(content, "mine.csv", UnitSystem(units), ImportOptions(**options))
    return draft, tomllib.loads(drafted_text(draft, "mine.csv", None))


def test_two_commands_on_an_old_file_of_tests(tmp_path):
    tests = made_up_tests(datetime(2019, 5, 20, tzinfo=UTC))
    tests[3] = (*tests[3][:3], 10 * tests[3][3])
    written(tmp_path / "my tests.csv", tests)
    said = run_advisor("init", "north", "--from", "my tests.csv", "--units", "field", cwd=tmp_path).stdout
    text = (tmp_path / "north" / "advisor.toml").read_text()
    assert "prices" in said and "limits.lift_gas = 2000" in said
    assert [line.split()[0] for line in text.splitlines() if "# GUESS" in line][:5:4] == ["oil", "lift_gas"]
    first = {"name": "A", "min_rate": 250, "max_rate": 1000, "gor": 400, "water_cut_pct": 25}
    assert tomllib.loads(text)["wells"][0] == first

    next_command = shlex.split(said.splitlines()[-1])[1:]
    advice = advisor_json(*next_command, "-o", "page.html", cwd=tmp_path)
    assert [well["current"] for well in advice["wells"]] == [500] * 4
    assert true_oil(advice, "recommended") > 1.01 * true_oil(advice, "current")
    assert advice["gain_range"]["low"] < advice["gain_range"]["high"] and advice["next_tests"]
    assert [(test["well"], test["oil"]) for test in advice["rejected_tests"]] == [("A", tests[3][3])]
    assert "dated 2019-05-20" in advice["warnings"][0]
    assert "2019-05-20" in (tmp_path / "page.html").read_text()
    assert [path.name for path in (tmp_path / "north").iterdir()] == ["advisor.toml"]


def test_tests_at_one_rate_say_for_each_well_why_and_what_would_help(tmp_path):
    file = written(tmp_path / "t.csv", made_up_tests(datetime(2025, 1, 1, tzinfo=UTC), [500, 501, 499]))
    run_advisor("init", tmp_path, "--from", file, "--units", "field")
    config = tmp_path / "advisor.toml"
    config.write_text(config.read_text().replace("# min_gain = 100", "min_gain = 1e6"))
    said = run_advisor("solve", "-c", config, "--tests", file, "-o", tmp_path / "page.html").stdout
    assert (tmp_path / "page.html").read_text().count("What would change that: Test it at") == len(TRUE_WELLS)
    assert re.findall(r"  (\w): .+\n +What would change that: Test it at \d", said) == [*TRUE_WELLS]


def test_a_file_the_database_and_a_cycle_give_the_same_advice(tmp_path):
    file = written(tmp_path / "t.csv", made_up_tests(datetime.now(UTC) - timedelta(days=2)))
    _, document = drafted(file.read_bytes())
    config = tmp_path / "advisor.toml"
    with PlantServer() as server:
        for name in TRUE_WELLS:
            server.add(f"{name}.SP", float(RATES[-1]))
        document["historian"] = {"url": server.url, "security": "none"}
        document["well_defaults"] = {"tags": {"setpoint": tag("{well}.SP")}}
        config.write_text(tomli_w.dumps(document))
        assert "no database" in run_advisor("solve", "-c", config, "--stored-tests", status=1).stderr
        assert not (tmp_path / "advisor.db").exists()
        run_advisor("import-tests", file, "-c", config)
        before = (tmp_path / "advisor.db").read_bytes()
        what_ifs = [
            advisor_json("solve", "-c", config, *how) for how in (["--tests", file], ["--stored-tests"])
        ]
        assert (tmp_path / "advisor.db").read_bytes() == before
        settings = load_settings(config)
        with open_store(settings) as store:
            cycle = Cycle(settings, store, historian_for(settings, store), "command").run().document()
    assert cycle["status"] == "pending"
    for advice in what_ifs:
        for key in ("wells", "value", "gain_range", "next_tests"):
            assert advice[key] == cycle[key]


def test_a_refused_file_leaves_nothing_and_settings_are_never_overwritten(tmp_path):
    folder, file = tmp_path / "new field", tmp_path / "t.csv"
    file.write_text("well,date,lift gas,oil\nA,2026-01-01,0.4,800\n")
    assert "--unit" in run_advisor("init", folder, "--from", file, "--units", "field", status=2).stderr
    assert not folder.exists()
    run_advisor("init", folder)
    advice = advisor_json("solve", "-c", folder / "advisor.toml")
    assert advice["value"]["recommended"] > advice["value"]["current"]
    (folder / "advisor.toml").write_text("# mine")
    assert (
        "already exists" in run_advisor("init", folder, "--from", file, "--units", "field", status=1).stderr
    )
    assert (folder / "advisor.toml").read_text() == "# mine"


def test_a_curve_of_liquid_is_all_oil_until_its_water_cut_is_set(tmp_path):
    draft, document = drafted('Well,Gas,Liquid\n"A ""1"" \\",100,500\n"A ""1"" \\",600,900\n')
    assert draft.kind == "curves" and any("all oil" in guess for guess in draft.guesses())
    assert parse_settings(document, tmp_path).wells[0].curve.oil == (500, 900)
    document["wells"][0]["water_cut_pct"] = 40
    (well,) = parse_settings(document, tmp_path).wells
    assert (well.name, well.min_rate, well.max_rate, well.curve.oil) == ('A "1" \\', 100, 600, (300, 540))


def test_a_list_of_wells_gives_its_own_figures(tmp_path):
    head = "Well;Start date;Min gas (kSm3/d);Max lift gas (kSm3/d);GOR;BSW (%);Pad\n"
    draft, document = drafted(
        head + "A;2011-03-01;5;60;80;12,5;North\nB;2012-03-01;;45;110;60;South\n", "metric"
    )
    wells = parse_settings(document, tmp_path).wells
    assert [(w.min_rate, w.max_rate, w.gor, w.water_cut_pct) for w in wells] == [
        (5e3, 6e4, 80, 12.5),
        (0, 45e3, 110, 60),
    ]
    assert (draft.kind, list(draft.guesses())[-1]) == ("wells", "min_rate of B: the file gives none")


def test_one_slipped_test_sets_no_bound_and_spellings_of_a_name_are_one_well():
    rows = [("N-1", 400), ("n-1", 600), ("N 1", 500), ("N-1", 5500)]
    text = "".join(f"{name},2026-01-0{day},{rate},800\n" for day, (name, rate) in enumerate(rows, start=1))
    _, document = drafted("well,date,lift gas,oil\n" + text)
    assert document["wells"] == [{"name": "N-1", "min_rate": 400, "max_rate": 600}]
    assert document["limits"] == {"lift_gas": 500}


def test_tests_are_never_taken_for_curves():
    with pytest.raises(InputError, match="--column time"):
        drafted("Well,Tanggal,Lift gas,Oil\nA,2026-01-01,400,800\nA,2026-02-01,600,900\n")
    scattered = "".join(f"A,{400 + 9 * n},{800 + 70 * (n % 2)}\n" for n in range(9))
    with pytest.raises(InputError, match=r"scatter.*--date"):
        drafted("Well,Lift gas,Oil\n" + scattered)


@pytest.mark.parametrize("gas", BUITRAGO_BEST_OIL)
def test_buitragos_wells_reach_their_known_optimum(reference_data, tmp_path, gas):
    _, document = drafted((reference_data / "buitrago_6well.csv").read_bytes())
    settings = parse_settings(document | {"prices": {"oil": 1}, "limits": {"lift_gas": gas}}, tmp_path)
    advice = what_if(settings, Evidence(datetime.now(UTC))).recommendation
    assert advice.value.recommended == pytest.approx(BUITRAGO_BEST_OIL[gas], rel=1e-4)


def test_undated_tests_side_by_side_are_refused_with_a_remedy_that_works(reference_data):
    content = (reference_data / "scattered_tests_5well.csv").read_bytes()
    with pytest.raises(InputError, match=r"--date DATE.*--column oil=q_liquid"):
        drafted(content)
    draft, document = drafted(content, date="2026-01-01", columns={"oil": "q_liquid"})
    assert draft.kind == "tests"
    assert [(well["name"], well["max_rate"]) for well in document["wells"]][::2] == [
        ("well_1", 1500),
        ("well_3", 1543),
        ("well_5", 1585),
    ]
