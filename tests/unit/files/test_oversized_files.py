"""Input past a limit is refused before it is parsed, which would take minutes or gigabytes."""

import pytest

from advisor.field.errors import InputError
from advisor.settings.load import load_settings
from connectors.tables.rows import MAX_LINES
from tests.support.well_files import CLEAN, read

SETTINGS = {
    "a dotted key": (lambda: "a." * 50_000 + "a = 1", "20 deep"),
    "a dotted heading": (lambda: "[" + "a." * 1_000_000 + "a]", "20 deep"),
    "quoted parts in a table": (lambda: "x = { " + '"a" . ' * 50_000 + "a = 1 }", "20 deep"),
    "many dotted keys": (lambda: "".join(f"k{n}.{'a.' * 15}a = 1\n" for n in range(100_000)), "limit of"),
    "many sections": (lambda: "[[wells]]\n" * 900_000, "limit of"),
}


@pytest.mark.parametrize("form", SETTINGS)
def test_settings(form, tmp_path):
    text, message = SETTINGS[form]
    (tmp_path / "big.toml").write_text(text())
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "big.toml")


def test_empty_lines_count_only_beyond_any_spreadsheet():
    assert read(CLEAN + ",,,,,\n" * 1_048_576).tests == read(CLEAN).tests
    with pytest.raises(InputError, match="counting the empty ones"):
        read(CLEAN + "\n" * MAX_LINES)
