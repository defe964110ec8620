import numpy as np
import pytest

from tests.support.advice import advise, rates_of
from tests.support.few_moves import best_gain, random_field


@pytest.mark.parametrize("spare", [0.0, 0.1])
@pytest.mark.parametrize("moves", [2, 3, 5])
def test_the_few_moves_are_the_best_few(moves, spare):
    document, sizes, start = random_field(moves, 10, moves, spare)
    advice = advise(document, start)
    assert len(advice.moves) <= moves
    assert advice.value.gain >= 0.99 * best_gain(sizes, start, document["limits"]["lift_gas"], moves)
    assert any("max_moves" in well.reason for well in advice.wells)


def test_a_limit_outranks_max_moves_and_takes_no_more_wells_than_it_needs():
    document, _, start = random_field(0, 10, 1, spare=-0.4)
    advice = advise(document, start)
    needed = np.searchsorted(np.cumsum(np.sort(start - 80)[::-1]), 0.4 * start.sum()) + 1
    assert rates_of(advice).sum() <= 0.6 * start.sum() + 1e-6
    assert len(advice.moves) == needed > 1
    assert any("more than max_moves" in warning for warning in advice.warnings)


def test_the_gain_of_the_first_few_moves_is_given():
    document, sizes, start = random_field(1, 10, None)
    del document["advice"]["max_moves"]
    advice = advise(document, start)
    best = [best_gain(sizes, start, start.sum(), moves) for moves in range(2, 6)]
    assert advice.gain_by_moves[1:5] == pytest.approx(best, rel=0.02)
