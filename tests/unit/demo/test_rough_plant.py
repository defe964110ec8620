from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from advisor.demo.plant import Plant, SavedPlant
from advisor.demo.roughness import ROUGH
from advisor.demo.tags import AVAILABLE_GAS

BORN = datetime(2026, 6, 1, tzinfo=UTC)
HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def by_tag(samples):
    rows = defaultdict(list)
    for sample in samples:
        if sample.archived:
            rows[sample.tag].append(sample)
    assert all(earlier.time <= later.time for own in rows.values() for earlier, later in pairwise(own))
    return rows


def values(rows, start=BORN - 999 * DAY, end=BORN + 999 * DAY):
    return np.array([row.value for row in rows if start <= row.time <= end])


@pytest.fixture(scope="module")
def started():
    records = []
    plant = Plant("smooth32", BORN, keep=records.append, roughness=ROUGH)
    return plant.truth, records[-1], by_tag(plant.past())


def test_tests_are_monthly_noisy_at_nearly_one_rate_and_archived_again_and_again(started):
    truth, record, past = started
    own = [test for test in record.tests if test.well == "W1"]
    assert [later.time - earlier.time for earlier, later in pairwise(own)] == [30 * DAY] * 5
    assert all(
        test.lift_gas == pytest.approx(record.setpoints[test.well], rel=0.051) for test in record.tests
    )
    errors = [
        test.oil / truth.flows(test.time, np.full(32, test.lift_gas)).oil[truth.wells.index(test.well)] - 1
        for test in record.tests[-96:]
    ]
    assert np.std(errors) == pytest.approx(0.08, rel=0.2)
    assert len(past["W1.Test.Oil"]) > 150 and set(values(past["W1.Test.Oil"])) == {test.oil for test in own}


def test_gauges_show_each_past_excursion_through_their_offset_and_noise(started):
    truth, record, past = started
    assert len(record.changes) == 32 * 4 * 2
    assert len(past["W1.PDG"]) == pytest.approx(60 * 24, abs=2)
    seen, true = [], []
    for change in record.changes:
        gauge, meter = past[f"{change.well}.PDG"], past[f"{change.well}.PV"]
        before, after = (
            (change.time - 6 * HOUR, change.time),
            (change.time + 3 * HOUR, change.time + 9 * HOUR),
        )
        assert values(meter, *after).mean() == pytest.approx(change.new, rel=0.02)
        assert 0.09 < abs(change.new - change.old) / record.setpoints[change.well] < 0.26
        allocations = np.array([[change.old] * 32, [change.new] * 32])
        old, new = truth.downhole_pressures_at(BORN, allocations)[:, truth.wells.index(change.well)]
        assert 1 < (old - values(gauge, *before).mean()) / truth.pressure_per_bar < 20
        seen.append(values(gauge, *after).mean() - values(gauge, *before).mean())
        true.append(new - old)
    assert np.polyfit(true, seen, 1)[0] == pytest.approx(1, abs=0.05)
    assert 0.03 < np.std(np.subtract(seen, true)) / truth.pressure_per_bar < 0.15


def test_setpoints_round_meters_lag_the_supply_wanders_and_tags_go_bad_for_a_while():
    plant = Plant("smooth32", BORN, roughness=ROUGH)
    list(plant.past())
    held = plant.write("W1.SP", 300.0, BORN).value
    assert 0 < abs(held - 300) <= 5000 / 27648 / 2
    with pytest.raises(ValueError, match="cannot hold"):
        plant.write("W1.SP", 5001.0, BORN)
    assert next(plant.advance(BORN + timedelta(seconds=2))).value < 250
    rows = by_tag(plant.advance(BORN + 8.5 * HOUR))
    assert values(rows["W1.PV"]).std() / held == pytest.approx(0.01, rel=0.2)
    assert values(rows[AVAILABLE_GAS]).std() / 13_000 == pytest.approx(0.0025, rel=0.4)
    bad_minutes = [sum(not row.good for row in rows[f"{well}.PV"]) for well in plant.truth.wells]
    assert 1 < max(bad_minutes) <= 20 and np.median(bad_minutes) == 0
    assert len(rows["W1.PDG"]) == 8


def test_a_restart_remembers_when_setpoints_were_changed():
    records = []
    plant = Plant("smooth32", BORN, keep=records.append, roughness=ROUGH)
    before = plant.setpoints[0]
    plant.write("W1.SP", 300.0, BORN + HOUR)
    record = SavedPlant.model_validate_json(records[-1].model_dump_json())
    meter = by_tag(Plant("smooth32", BORN + DAY, record, roughness=ROUGH).past())["W1.PV"]
    assert values(meter, BORN - 9 * HOUR, BORN).mean() == pytest.approx(before, rel=0.02)
    assert values(meter, BORN + 2 * HOUR).mean() == pytest.approx(300, rel=0.02)
