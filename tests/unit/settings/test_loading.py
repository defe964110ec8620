import re
from datetime import timedelta
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.field.errors import InputError
from advisor.settings.load import load_settings, parse_settings
from advisor.settings.toml_file import MAX_SETTINGS_BYTES, read_document

CONFIG = Path(__file__).parents[3] / "config"
STARTER = Path(str(files("advisor.settings") / "starter.toml"))
GOOD = """\
# Produção
[field]
name = "São João"
units = "field"
[prices]
oil = 20
[limits]
lift_gas = 13000
[[wells]]
name = "W1"
min_rate = 80
max_rate = 4000
[wells.tags]
setpoint = "ns=2;s=W1.SP"
"""
SECOND_WELL = GOOD[GOOD.index("[[wells]]") :]


@pytest.fixture
def load(tmp_path):
    def written_and_loaded(content):
        path = tmp_path / "advisor.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return written_and_loaded


@pytest.fixture
def errors(load):
    def message(content):
        with pytest.raises(InputError) as caught:
            load(content)
        return str(caught.value)

    return message


@pytest.mark.parametrize("path", [*sorted(CONFIG.rglob("*.toml")), STARTER], ids=lambda path: path.name)
def test_every_example_loads(path):
    assert len(load_settings(path).wells) >= 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_settings_saved_by_notepad(load, encoding):
    settings = load(GOOD.replace("\n", "\r\n").encode(encoding))
    assert settings == load(GOOD) and settings.field.name == "São João"


def test_another_code_page_matters_only_outside_comments(load, errors):
    plain = GOOD.replace("São João", "north").replace("Produção", "Добыча")
    assert load(plain.encode("cp1251")).field.name == "north"
    assert "UTF-8" in errors(plain.replace("north", "Север").encode("cp1251"))


def test_all_errors_come_at_once(errors):
    text = GOOD.replace("oil = 20", 'oil = "20"').replace("[limits]", "[limit]") + SECOND_WELL.replace(
        "max_rate = 4000", "max_rat = 4000\ncurve = { lift_gas = [0, -1], oil = [1, 2] }"
    )
    assert errors(text + '[[groups]]\nname = "a"\nwells = ["W11"]').splitlines()[1:] == [
        "  prices.oil: must be a number without quotes, not '20'",
        "  wells[1].curve.lift_gas[1] (well W1): must be at least 0, not -1",
        "  wells[1].max_rat (well W1): unknown key; did you mean max_rate?",
        "  limit: unknown key; did you mean limits?",
        "  wells[1].name (well W1): is a duplicate: an earlier well has this name",
        "  wells[1].tags.setpoint (well W1): ns=2;s=W1.SP is also the setpoint of well W1; each well needs its own",  # noqa: E501
        "  groups[0].wells[0] (group a): there is no well named W11; did you mean W1?",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD + "gor = 300", r"wells\[0\].tags.gor .*belongs under \[\[wells\]\]"),
        ('folder = "/"\n' + GOOD, "folder: unknown key"),
        (GOOD.replace("[[wells]]", "[wells]"), "wells: must be a list"),
        (GOOD.replace("13000", "nan"), "limits.lift_gas: must be"),
        (
            GOOD.replace("13000", '{ tag = "ns=2;i=1", unit = "bbl/d" }'),
            "limits.lift_gas: .*unit of gas rate",
        ),
        (
            GOOD.replace("13000", '{ tag = "ns=2;i=1", server = "setpoints" }'),
            "no .historian.setpoint_server",
        ),
        (GOOD + '[simulator]\nkind = "network"', r"wells\[0\].completion \(well W1\): is required"),
        (GOOD + '[[groups]]\nname = "a"\nwells = ["W1", "W1"]\n' * 2, "(?s)earlier group.*listed twice"),
        (GOOD.replace("13000", "13,000"), "(?s)line 8.*decimal point"),
        (GOOD.replace('"field"', "“field”"), "(?s)line 4.*straight quotes"),
        (GOOD.replace('"field"', "field"), "(?s)line 4.*in quotes"),
        (GOOD + '[web]\ntls_key = "C:\\keys\\web.key"', "single quotes"),
        (GOOD + '[web]\ntls_key = "C:\\new\\tls.key"', "single quotes"),
        (GOOD + "[prices]", "given twice"),
        (GOOD + "a = " + "[" * 5000, "too deep"),
        (GOOD + "a = " + "9" * 5000, "too long"),
        ("", "field: is required"),
    ],
    ids=range(17),
)
def test_each_error_names_its_place(errors, text, message):
    assert re.search(message, errors(text))


@pytest.mark.parametrize("line", ['password = "hunter22"', "password = hunter22", "password = 22222"])
def test_no_error_repeats_a_secret(errors, line):
    assert line[-5:].strip('"') not in errors(f"{GOOD}[database]\n{line}")


def test_a_file_that_is_missing_a_folder_or_too_large(tmp_path, errors):
    for path, message in ((tmp_path / "none.toml", "no such file"), (tmp_path, "a folder")):
        with pytest.raises(InputError, match=message):
            load_settings(path)
    assert "limit of 10 MB" in errors(b"#" * (MAX_SETTINGS_BYTES + 1))


def test_paths_start_at_the_settings_and_durations_have_units(load, tmp_path):
    settings = load(
        GOOD + '[web]\ntls_key = "~k.pem"\ntls_certificate = "c.pem"\n[schedule]\nevery = "1h30m"'
    )
    assert (settings.folder, settings.web.tls_key) == (tmp_path, tmp_path / "~k.pem")
    assert settings.schedule.every == timedelta(minutes=90)


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


leaves = st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates()
values = (
    leaves | st.lists(leaves, max_size=2) | st.dictionaries(st.sampled_from(["name", "tag", "file"]), leaves)
)


@given(st.sampled_from([STARTER, *sorted(CONFIG.glob("*.toml"))]), st.data(), values)
def test_any_value_in_any_place_loads_or_gets_a_message(path, data, value):
    document = read_document(path)
    spots = list(places(document))
    parent, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    parent[key] = value
    try:
        assert parse_settings(document, path.parent).wells
    except InputError as error:
        assert "\n  " in str(error) and "Input should" not in str(error)
