from itertools import count

import pytest

from tests.support.write_machine import explore
from tests.support.write_rig import rig_settings


@pytest.mark.parametrize(("kind", "runs"), [("sqlite", 6), ("postgresql", 3)])
def test_every_write_has_a_live_approval_happens_once_and_keeps_the_gas_limit(
    plant, tmp_path, request, kind, runs
):
    """tests.benchmarks.write_path runs the same at length."""
    files = (f"sqlite:///{number}.db" for number in count())
    new_url = files.__next__ if kind == "sqlite" else request.getfixturevalue("postgres").new_database
    seen = explore(plant, lambda: rig_settings(tmp_path, plant.url, new_url()), runs, steps=15)
    assert seen["writes"], seen
