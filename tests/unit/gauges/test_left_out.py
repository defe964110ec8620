import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advisor.gauges.record import RECORDED_ROLES
from tests.support.gauge_records import GAUGE, RATE, MadeUpWell, compressed, lag, step_finder

WELL = MadeUpWell(days=20)
TIMES = WELL.times_s
HOURS = np.arange(len(TIMES))
# Up at hour 100, back at 200, down at 300, back at 400.
GAS = RATE * np.array([1, 1.2, 1, 0.8, 1])[HOURS // 100]


@pytest.fixture
def samples():
    return WELL.samples(0, GAS)


def during(first, last):
    return ((first <= HOURS) & (last > HOURS)).astype(float)


def reasons(samples):
    """By the hundred hours. The steps that are used must be right."""
    steps = WELL.steps(samples)
    assert np.all(np.abs(WELL.z_scores(steps)[0]) < 3.5)
    hours = [(step.time.timestamp() - TIMES[0]) / 3600 for step in steps]
    return {round(hour / 100): step.left_out for hour, step in zip(hours, steps, strict=True)}


def only_second(reason):
    return {1: None, 2: reason, 3: None, 4: None}


@pytest.mark.parametrize(
    ("role", "reason"), [("shut_in", "the well was shut in"), ("on_test", "the well was on test")]
)
def test_a_step_near_a_shut_in_or_a_test(samples, role, reason):
    samples[role] = (TIMES, during(192, 198))
    samples[GAUGE][1][:] += 20 * lag(during(192, 198), 1)
    assert reasons(samples) == only_second(reason)


def test_a_shut_in_that_only_the_gas_meter_shows(samples):
    samples["measured"][1][140:150] = 0
    samples[GAUGE][1][:] += 30 * lag(during(140, 150), 2)
    left_out = [step.left_out for step in WELL.steps(samples)]
    assert left_out == [None, *2 * ["the well was shut in or had no lift gas"], None, None, None]


def test_a_choke_move_by_its_tag(samples):
    samples["choke"] = (TIMES, 40 + 10 * during(201, 999))
    samples[GAUGE][1][:] -= 3 * lag(during(201, 999), 2)
    assert reasons(samples) == only_second("the choke was moved")


def test_a_choke_move_by_the_wellhead_pressure(samples):
    noise = 0.1 * np.random.default_rng(0).standard_normal(len(TIMES))
    samples["wellhead_pressure"] = (TIMES, 20 + 2 * np.log(GAS / RATE) - 3 * during(200, 999) + noise)
    samples[GAUGE][1][:] -= 3 * lag(during(200, 999), 2)
    assert reasons(samples) == only_second("the wellhead pressure jumped, as when a choke is moved")


def test_a_step_that_the_others_belie(samples):
    samples[GAUGE][1][:] += 4 * lag(during(200, 999), 2)
    assert reasons(samples) == only_second("it disagrees with the well's other steps at these rates")


def test_a_cliff_is_no_outlier(samples):
    samples[GAUGE][1][:] += 10 * lag(during(300, 400), 2)
    assert [step.left_out for step in WELL.steps(samples)] == [None] * 4


def test_slugs_shorter_than_a_row(samples):
    minutes = np.arange(60 * len(TIMES))
    slugs = 3 * np.sin(minutes / 2) * ((minutes > 60 * 180) & (minutes < 60 * 220))
    samples["pressure"] = (TIMES[0] + 60.0 * minutes, 20 + slugs)
    assert reasons(samples) == only_second("the well was slugging")


def test_a_gauge_that_sticks_for_a_while(samples):
    samples[GAUGE][1][170:240] = samples[GAUGE][1][170]
    assert reasons(samples) == only_second("the gauge is stuck at one value")


@pytest.mark.parametrize("factor", [1e5, 14.5, 0.0, -1.0])
def test_an_impossible_gauge(samples, factor):
    samples[GAUGE][1][:] *= factor
    assert set(reasons(samples).values()) == {"the gauge reads an impossible pressure; check its unit"}


@pytest.mark.parametrize("deadband", [0.0, 0.3])
def test_a_gauge_that_died_is_not_taken_to_stand_still(samples, deadband):
    times, values = compressed(TIMES[:150], samples[GAUGE][1][:150], deadband)
    samples[GAUGE] = (np.append(times, TIMES[150]), np.append(values, np.nan))
    assert reasons(samples) == {1: None} | dict.fromkeys(
        (2, 3, 4), "the gauge has no readings around the step"
    )


def test_a_setpoint_that_the_well_did_not_follow(samples):
    samples["setpoint"] = (TIMES, GAS * (1 + 0.2 * during(430, 999)))
    *followed, last = WELL.steps(samples)
    assert [step.lift_gas_after for step in followed] == pytest.approx(GAS[100::100])
    assert last.left_out == "the gas meter did not follow the setpoint"


def test_a_stuck_gas_meter_gives_way_to_the_setpoint(samples):
    samples["setpoint"], samples["measured"] = (TIMES, GAS), (TIMES, np.full(len(TIMES), RATE))
    assert reasons(samples) == only_second(None)


def test_a_step_of_the_last_hours_waits():
    (step,) = WELL.steps(WELL.samples(0, RATE * (1 + 0.2 * during(477, 999))))
    assert step.left_out == "the well has not settled yet"


def test_a_ramp_is_one_step():
    (step,) = WELL.steps(WELL.samples(0, np.interp(HOURS, [100, 104], [RATE, 1.3 * RATE])))
    assert step.lift_gas_after / step.lift_gas_before == pytest.approx(1.3, rel=0.02)
    assert abs(WELL.z_scores([step])[0][0]) < 3


def test_a_wandering_meter_makes_no_steps():
    well = MadeUpWell(excursions=0, meter_wander=0.02)
    assert [step for seed in range(10) for step in well.steps(well.samples(seed))] == []


def test_a_live_liquid_meter_serves_as_a_gauge(samples):
    noise = 10 * np.random.default_rng(0).standard_normal(len(TIMES))
    del samples[GAUGE]
    samples["liquid_rate"] = (TIMES, 500 + 150 * lag(np.log(GAS / RATE), 2) + noise)
    steps = WELL.steps(samples)
    assert {(step.gauge, step.left_out) for step in steps} == {("liquid_rate", None)}
    assert [step.change for step in steps] == pytest.approx(150 * np.diff(np.log(GAS[::100])), abs=10)


_LEVELS = st.lists(
    st.sampled_from([np.nan, 0.0, -5.0, 1.0, 150.0, 151.0, RATE, 1.2 * RATE, 1e15]), min_size=1, max_size=9
)


@settings(max_examples=80)
@given(st.dictionaries(st.sampled_from(RECORDED_ROLES), st.tuples(_LEVELS, st.sampled_from([1, 7, 100]))))
def test_any_record_gives_finite_steps_or_none(channels):
    well = MadeUpWell(days=6, excursions=1)
    samples = well.samples(0)
    for role, (levels, spacing) in channels.items():
        values = np.array(levels)[np.arange(len(well.times_s)) * len(levels) // len(well.times_s)]
        samples[role] = (well.times_s[::spacing], values[::spacing])
    for step in step_finder({"W": samples}, 6 * 86400).all_steps():
        assert step.left_out or step.standard_error > 0
