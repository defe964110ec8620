from datetime import UTC, datetime, timedelta

import pytest
import tomli_w

from advisor.field.errors import InputError
from advisor.service.import_tests import import_tests
from advisor.settings.load import parse_settings
from advisor.settings.tables.options import ImportOptions
from advisor.store.store import open_store
from advisor.store.well_tests import Changes
from tests.support.cli import advisor_json, run_advisor
from tests.support.well_files import CLEAN, field_document

NOW = datetime(2026, 6, 1, tzinfo=UTC)


@pytest.fixture
def opened(tmp_path):
    settings = parse_settings(field_document(), tmp_path)
    with open_store(settings) as store:

        def take(text, dry_run=False):
            return import_tests(
                store, settings, text.encode(), "t.csv", ImportOptions(), NOW, dry_run=dry_run
            )

        yield store, take


def test_all_or_nothing_and_twice_adds_nothing(opened):
    store, take = opened
    with pytest.raises(InputError, match="row 4"):
        take(CLEAN.replace("620", "much"))
    assert take(CLEAN, dry_run=True).changes == Changes(added=3)
    assert store.well_tests.read() == []
    assert list(take(CLEAN).tests()) == store.well_tests.read()
    assert take(CLEAN).changes == Changes(unchanged=3)
    assert take(CLEAN.replace("875", "880")).changes == Changes(corrected=1, unchanged=2)


def test_a_new_test_is_judged_against_stored_ones_and_an_overrule_stands(opened):
    store, take = opened
    head = "well,time,lift_gas,oil\n"
    take(head + "".join(f"W1,2026-03-{day:02},{400 + day},{800 + day}\n" for day in range(1, 29, 3)))
    slipped = head + "W1,2026-04-01,410,8100"
    (test,) = take(slipped).tests()
    assert not test.accepted
    store.well_tests.overrule("W1", test.time, "accept")
    assert next(take(slipped).tests()).accepted and store.well_tests.get("W1", test.time).accepted


def written_settings(folder, **field):
    config = folder / "advisor.toml"
    config.write_text(tomli_w.dumps(field_document(**field)), encoding="utf-8")
    return config


def test_the_commands(tmp_path):
    config, file = written_settings(tmp_path), tmp_path / "tests.csv"
    day = (datetime.now(UTC) - timedelta(days=3)).date()
    file.write_text(f"well;time;lift_gas;Y\nW1;{day};400;1,234\n")
    arguments = ["import-tests", file, "-c", config, "--column", "oil=Y"]
    assert "--decimal" in run_advisor(*arguments, "--dry-run", status=2).stderr
    assert "dry run" in run_advisor(*arguments, "--decimal", "point", "--dry-run").stdout
    assert not (tmp_path / "advisor.db").exists()
    expected = {"well": "W1", "time": f"{day}T00:00:00Z", "lift_gas": 400, "oil": 1234}
    expected |= {"gas": None, "water": None, "accepted": True, "reason": None}
    assert advisor_json(*arguments, "--decimal", "point") == advisor_json("tests", "-c", config) == [expected]


def test_a_real_looking_export_needs_no_option(tmp_path, reference_data):
    config = written_settings(tmp_path, wells="ABCDEFGH", units="metric")
    tests = advisor_json("import-tests", reference_data / "field8_daily_gaslift.csv", "-c", config)
    assert len(tests) == 6736
    assert [tests[1][key] for key in ("well", "lift_gas", "oil", "water")] == ["B", 13363.38908, 50, 25]
