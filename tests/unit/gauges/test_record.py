import numpy as np
import pytest

from advisor.gauges.record import ROW_S, WellRecord, range_of

NAN = np.nan


def record_of(role, rows, values, length=4):
    return WellRecord.from_samples(
        100, length, {role: (ROW_S * (100 + np.array(rows)), np.array(values, float))}
    )


def test_a_measurement_becomes_means_and_ranges_without_its_bad_values():
    record = record_of("measured", [-1, 0, 0.2, 0.5, 2.5, 3, 4], [9, 1, NAN, 3, NAN, 5, 9])
    assert record["measured"] == pytest.approx([2, NAN, NAN, 5], nan_ok=True)
    assert record[range_of("measured")] == pytest.approx([2, NAN, NAN, 0], nan_ok=True)


def test_a_spike_among_many_values_stays_out_of_their_mean():
    values = 100 + 0.1 * np.random.default_rng(0).standard_normal(30)
    values[7] = 0
    assert record_of("oil_rate", np.arange(30) / 30, values, 1)["oil_rate"] == pytest.approx([100], abs=0.1)


def test_a_setpoint_holds_until_its_next_value_or_a_bad_one():
    record = record_of("setpoint", [-50, 1.5, 3.1], [400, 500, NAN])
    assert record["setpoint"] == pytest.approx([400, 500, 500, NAN], nan_ok=True)


def test_a_state_that_came_and_went_within_a_row_is_seen():
    assert list(record_of("shut_in", [-5, 1.2, 1.4, 3.5], [0, 1, 0, 1])["shut_in"]) == [0, 0.5, 0, 1]


def test_later_parts_replace_earlier_rows():
    parts = [WellRecord(8, 4, {"choke": np.ones(4)}), WellRecord(11, 2, {"choke": np.full(2, 2.0)})]
    assert WellRecord.joined(parts, 9, 14)["choke"] == pytest.approx([1, 1, 2, 2, NAN], nan_ok=True)
