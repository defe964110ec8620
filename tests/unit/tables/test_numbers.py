from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.tables.errors import TableError
from connectors.tables.numbers import NumberReader, number_readers

STYLES = [("point", ".", group) for group in ("", ",", " ", "\xa0", "'")] + [
    ("comma", ",", group) for group in ("", ".", " ", "\u202f")
]
amounts = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**9), 10**9), st.integers(0, 5)
)


def written(amount, mark, group):
    return f"{amount:,f}".translate({ord(","): group, ord("."): mark})


def read_column(cells, separator=";"):
    (reader,) = number_readers([cells], separator, None)
    return [reader.read(cell) for cell in cells]


@given(amounts, st.sampled_from(STYLES))
def test_a_stated_mark_reads_every_number(amount, style):
    name, mark, group = style
    assert NumberReader(stated=name).read(written(amount, mark, group)) == float(amount)


@given(st.lists(amounts, min_size=1, max_size=4), st.sampled_from(STYLES))
def test_a_column_is_read_right_or_called_ambiguous(column, style):
    try:
        numbers = read_column([written(amount, *style[1:]) for amount in column])
    except TableError as error:
        assert error.option == "decimal"
    else:
        assert numbers == [float(amount) for amount in column]


@given(st.floats(-1e15, 1e15))
def test_what_a_program_prints_reads_back(number):
    assert read_column([repr(number)], ",") == [number]


@given(st.text() | st.text("0123456789.,-+eE %'²٣", max_size=12))
def test_any_text_gives_a_finite_number_nothing_or_a_message(text):
    try:
        (number,) = read_column([text])
    except TableError:
        return
    assert number is None or abs(number) <= 1e15


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1,234", "12.5"], [1234, 12.5]),
        (["1.234", "1.000,5"], [1234, 1000.5]),
        (["0,286", "1,429"], [0.286, 1.429]),
        (["1,234,567", "12,34,567"], [1234567, 1234567]),
        (["−5", "１２", "1,234E+03", ",5"], [-5, 12, 1234, 0.5]),
        (["", "n/a", "-", "NaN"], [None] * 4),
    ],
)
def test_known_columns(cells, numbers):
    assert read_column(cells) == numbers


@pytest.mark.parametrize(
    "text",
    ["1,234", "1.234", "1,23,4", "12 34", "1_000", "inf", "1e400", "10²", "5%", "(5)", "0x10", "1.2.3"],
)
def test_doubtful_text_is_refused(text):
    with pytest.raises(TableError):
        read_column([text])


def test_a_column_trusts_its_own_cells_before_the_others():
    own, other, silent = number_readers([["0.286", "1.429"], ["12,5"], ["1.234"]], ";", None)
    assert (own.read("1.429"), other.read("12,5")) == (1.429, 12.5)
    with pytest.raises(TableError, match="ambiguous"):
        silent.read("1.234")


def test_a_stated_mark_refuses_the_other():
    with pytest.raises(TableError, match="decimal comma"):
        NumberReader(stated="comma").read("12.5")
