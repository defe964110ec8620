"""On made-up records, a step's miss over its standard error should be a standard normal."""

import numpy as np
import pytest

from tests.support.gauge_records import TROUBLES, WELLS, trial
from tests.support.marlim_records import MarlimRecords
from tests.support.real_gauge_records import petrobras_steps, rig_steps


@pytest.mark.parametrize("name", WELLS)
def test_every_step_is_found_with_an_honest_error(name):
    result = trial(WELLS[name], seeds=12)
    assert 0.9 <= result.used_share <= 1.02
    assert 0.6 < result.step_z < 1.3
    assert result.slope_z < 1.7


@pytest.mark.parametrize("name", TROUBLES)
def test_a_rough_record_never_gives_too_small_an_error(name):
    result = trial(WELLS["usual"], seeds=6, trouble=TROUBLES[name])
    assert 0.75 <= result.used_share <= 1.05
    assert result.step_z < 1.3
    assert result.slope_z < 1.7


def test_little_is_lost_by_not_knowing_the_noise_or_the_settling():
    # Were all known, and the well to settle at once, the error would be sqrt(2 * 0.1 * 0.02) = 0.063 bar.
    assert trial(WELLS["usual"], seeds=8).median_error < 0.095


def test_a_wellhead_pressure_narrows_the_error_when_all_wells_step_together():
    blind, seen = (
        trial(WELLS["usual"], seeds=3, trouble=TROUBLES[name]).median_error
        for name in ("all wells step together", "the same, with a wellhead pressure")
    )
    assert 0.2 < seen < blind / 2


def test_steps_of_wells_from_other_physics(reference_data):
    records = MarlimRecords(reference_data, seed=0)
    pressures = {well.name: well.downhole_pressure for well in records.wells}
    scores = [
        (step.change - pressures[step.well](step.lift_gas_after) + pressures[step.well](step.lift_gas_before))
        / step.standard_error
        for step in records.steps
        if step.left_out is None
    ]
    assert len(scores) >= 8 * 16 - 2
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("hours", [(0, 24), (0, 16), (4, 24)])
def test_one_small_step_of_a_real_well_settles_nothing(reference_data, hours):
    (step,) = petrobras_steps(reference_data, *hours)
    assert (step.time.hour, step.left_out) == (16, None)
    rates_sm3_s = np.array([step.lift_gas_before, step.lift_gas_after]) / 86400
    assert rates_sm3_s == pytest.approx([0.969, 1.109], rel=0.015)
    assert abs(step.change) < step.standard_error


@pytest.mark.parametrize("well", [1, 2, 3])
def test_a_real_rig_shows_steps_only_when_its_gas_was_changed(reference_data, well):
    assert rig_steps(reference_data, "fixed", well) == []
    used = [step for step in rig_steps(reference_data, "optimised", well) if step.left_out is None]
    assert used
    # Its valves take 2 to 3 L/min from two of the wells, and none of that may pass for the gas's doing.
    assert all(abs(step.change) < min(2 * step.standard_error, 1.5) for step in used)
