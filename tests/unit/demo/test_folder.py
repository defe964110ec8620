import pytest

from advisor.demo.folder import open_folder
from advisor.demo.smooth32 import published
from advisor.field.errors import InputError, Refusal

URL = "opc.tcp://127.0.0.1:1"


def start(folder, url=URL, field="smooth32"):
    with open_folder(folder, field) as files:
        return files.write_settings(published(), url, "127.0.0.1:0")


def edit(folder, old, new):
    config = folder / "advisor.toml"
    config.write_text(config.read_text().replace(old, new))
    return config.read_text()


def test_the_users_own_settings_are_left_alone(tmp_path):
    (tmp_path / "advisor.toml").write_text("# mine")
    with pytest.raises(InputError, match="not the demo's"):
        start(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("advisor.toml", "# mine")]


def test_changes_survive_the_next_start(tmp_path):
    start(tmp_path)
    edit(tmp_path, "oil = 20.0", "oil = 75.0")
    settings = start(tmp_path, "opc.tcp://127.0.0.1:2")
    assert (settings.prices.oil, settings.historian.url) == (75, "opc.tcp://127.0.0.1:2")
    with pytest.raises(InputError, match="your changes"):
        start(tmp_path, field="network16")


def test_another_field_gets_another_database(tmp_path):
    assert start(tmp_path).database.url != start(tmp_path, field="network16").database.url


@pytest.mark.parametrize(
    "change", [('1" # set at each start of the demo', '3"'), ("demo-smooth32.db", "real.db")]
)
def test_the_demo_runs_on_no_other_plant_or_database(tmp_path, change):
    start(tmp_path)
    text = edit(tmp_path, *change)
    with pytest.raises(InputError, match="no longer names"):
        start(tmp_path)
    assert (tmp_path / "advisor.toml").read_text() == text


def test_one_demo_at_a_time_and_a_temporary_folder_goes(tmp_path):
    with open_folder(tmp_path, "smooth32"), pytest.raises(Refusal, match="another demo"):
        start(tmp_path)
    assert not start(None).folder.exists()
