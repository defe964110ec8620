import pytest

from advisor.field.errors import InputError
from advisor.plant.start_file import read_start


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_reads_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "start.json").write_text('{\r\n"Poço": 400, "B": 1.5e2}', encoding=encoding)
    assert read_start(tmp_path / "start.json", ["Poço", "B"]) == {"Poço": 400, "B": 150}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"A": 1}', "no rate is given for: B"),
        ('{"A": 1, "B": 2, "C": 3}', "not wells of the settings: C"),
        ('{"A": 1, "B": 2, "A": 3}', "named twice: A"),
        ('{"A": NaN, "B": true}', "not a number of 0 or more: A, B"),
        ('{"A": -1, "B": "2"}', "not a number of 0 or more: A, B"),
        ("[1, 2]", "expected an object"),
        ('{"A": 1,', "not valid JSON"),
        pytest.param("[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, words):
    (tmp_path / "start.json").write_text(content)
    with pytest.raises(InputError, match=words):
        read_start(tmp_path / "start.json", ["A", "B"])
