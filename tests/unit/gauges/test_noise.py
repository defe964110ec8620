import numpy as np
import pytest

from advisor.gauges.jumps import FREE_JUMP_VARIANCE, find_jumps, smoothed_levels
from advisor.gauges.noise import GaugeNoise


@pytest.mark.parametrize(
    ("walk", "disturbance", "decay_time"), [(0.04, 0.0, 5.0), (30, 2.0, 7.0), (0.0, 9, 0.7)]
)
def test_the_banded_factor_agrees_with_the_full_covariance(walk, disturbance, decay_time):
    rows = np.cumsum(np.random.default_rng(0).integers(1, 9, 40))
    full = (1 - walk / 6) * np.eye(40) + walk * np.minimum.outer(rows, rows)
    full += disturbance * np.exp(-np.abs(np.subtract.outer(rows, rows)) / decay_time)
    differences = np.diff(np.diff(full, axis=0), axis=1)
    noise = GaugeNoise(rows, np.zeros(39, bool), walk, disturbance, decay_time)
    whitener = noise.whiten(np.eye(39))
    assert whitener @ differences @ whitener.T == pytest.approx(np.eye(39), abs=1e-9)
    assert noise.log_determinant == pytest.approx(np.linalg.slogdet(differences)[1])


def test_a_free_jump_leaves_no_trace():
    jumps = np.arange(29) == 11
    whitened = GaugeNoise(np.arange(30), jumps, 0.1, 1.0, 4.0).whiten(100.0 * jumps[:, None])
    assert np.sum(whitened**2) == pytest.approx(100.0**2 / FREE_JUMP_VARIANCE, rel=1e-3)


def test_a_short_excursion_is_found_in_a_long_quiet_record():
    values = 0.01 * np.random.default_rng(1).standard_normal(3000)
    values[1000:1008] += 0.1
    rows = np.arange(3000)
    jumps = find_jumps(rows, values, np.zeros(2999, bool), 0.04, 1e-4)
    assert list(np.flatnonzero(jumps)) == [999, 1007]
    levels, errors = smoothed_levels(rows, values, jumps, 1e-4)
    assert levels[1000] - levels[999] == pytest.approx(0.1, abs=3 * errors[999])
    assert errors[999] == pytest.approx(0.01 / np.sqrt(8), rel=0.3)
