"""A gauge that cannot be right is named, and a sound one never."""

import numpy as np
import pytest

from advisor.field.units import BAR_PER_PSI
from advisor.field.well_tests import WellTest
from tests.support.gauge_records import GAUGE, RATE, START, MadeUpWell, compressed, lag, step_finder
from tests.support.marlim_records import BAD_GAUGES, MarlimRecords

WELL = MadeUpWell(days=30)
TIMES = WELL.times_s
RESERVOIR = {"completion": {"reservoir_pressure": 200, "productivity_index": 10}}


def field(wells=4, seed=0, well=WELL):
    return {f"W{place}": well.samples([seed, place]) for place in range(wells)}


def finder(samples, **keys):
    return step_finder(samples, WELL.days * 86400, **keys)


def findings(samples, tests=(), **keys):
    """By well. Whoever is named has no step left in use, and all others have some."""
    found = finder(samples, **keys)
    named = {fault.well: fault.finding for fault in found.faults(tests)}
    assert {
        step.well for step in found.all_steps(tests) if not step.left_out
    } == samples.keys() - named.keys()
    return named


def swap(samples, one, other):
    samples[one][GAUGE], samples[other][GAUGE] = samples[other][GAUGE], samples[one][GAUGE]


@pytest.mark.parametrize("bad_gauge", [None, *BAD_GAUGES])
def test_the_bad_gauges_of_wells_from_other_physics(reference_data, bad_gauge):
    records = MarlimRecords(reference_data, seed=1, bad_gauge=bad_gauge)
    named = {warning.split(":")[0] for warning in records.gauge_warnings}
    assert named == (set() if bad_gauge == "third_missing" else set(records.bad_wells))
    assert not [step for step in records.steps if step.well in records.bad_wells and not step.left_out]


def test_crossed_gauges_are_both_named_though_one_well_shows_nothing():
    samples = field() | {"W1": WELL.but(slope_bar=0).samples(9)}
    swap(samples, "W0", "W1")
    named = findings(samples)
    assert named.keys() == {"W0", "W1"}
    assert named["W0"].startswith("misses the steps of lift gas that W1's shows")
    assert named["W1"].startswith("follows the lift gas of W0")


def test_a_copy_of_another_wells_gauge():
    samples = field()
    samples["W2"][GAUGE] = samples["W0"][GAUGE]
    assert findings(samples).keys() == {"W2"}


def test_a_copy_that_shows_no_steps_puts_both_in_doubt():
    samples = field() | {"W0": WELL.but(slope_bar=0).samples(9)}
    samples["W2"][GAUGE] = samples["W0"][GAUGE]
    named = findings(samples)
    assert named.keys() == {"W0", "W2"} and named["W0"].startswith("reads just what W2's does")


def _advised_field(seed, slopes_bar):
    """Every well moves at once, twelve times, and their manifold's pressure with them."""
    random = np.random.default_rng(seed)
    shares = random.uniform(0.8, 1.2, (len(slopes_bar), 13)) * random.uniform(0.9, 1.1, 13)
    rates = RATE * shares[:, np.arange(len(TIMES)) * 13 // len(TIMES)]
    samples = {}
    for place, slope_bar in enumerate(slopes_bar):
        samples[f"W{place}"] = one = WELL.but(slope_bar=slope_bar).samples([seed, place], rates[place])
        one[GAUGE][1][:] += 4 * lag(rates.mean(axis=0) / RATE - 1, 2)
    return samples


def test_crossed_gauges_are_found_where_all_wells_move_together():
    samples = _advised_field(0, [6] * 10)
    swap(samples, "W3", "W7")
    assert [fault.well for fault in finder(samples).faults()] == ["W3", "W7"]


@pytest.mark.parametrize("seed", range(3))
def test_no_sound_gauge_of_a_large_field_is_named(seed):
    assert finder(_advised_field(seed, [0, 0.3, -1, 6] * 15)).faults() == []
    samples = field(60, seed, WELL.but(slope_bar=0.2, disturbance_bar=0.2, daily_bar=0.2))
    random = np.random.default_rng(seed)
    for one in samples.values():
        for start in random.integers(0, len(TIMES), 4):
            one[GAUGE][1][start:] += 3 * random.standard_normal()
    assert finder(samples).faults() == []


@pytest.mark.parametrize("effect_bar", [2.0, -2.0])
def test_a_neighbour_may_hold_a_well_back_or_lighten_its_riser(effect_bar):
    gas = WELL.lift_gas(np.random.default_rng(0))
    samples = {"W0": WELL.samples(0, gas), "W1": WELL.but(slope_bar=0).samples(1)} | {
        f"N{place}": WELL.samples([5, place]) for place in range(6)
    }
    samples["W1"][GAUGE][1][:] += effect_bar * lag(np.log(gas / RATE), 2)
    assert finder(samples).faults() == []


def test_a_gauge_stays_in_doubt_until_it_answers_its_own_well():
    samples = field()
    swap(samples, "W0", "W1")
    earlier = finder(samples).faults()
    assert finder(field(well=WELL.but(excursions=0))).faults(earlier=earlier) == earlier != []
    assert finder(field()).faults(earlier=earlier) == []


@pytest.mark.parametrize("factor", [1 / BAR_PER_PSI, BAR_PER_PSI, 0.1, 100, 6.895])
@pytest.mark.parametrize("keys", [RESERVOIR, {}], ids=["reservoir pressure", "other wells"])
def test_a_pressure_in_the_wrong_unit(factor, keys):
    samples = field(3)
    samples["W1"][GAUGE][1][:] *= factor
    (finding,) = findings(samples, **keys).values()
    assert finding.startswith("reads ") and finding.endswith("check the tag and its unit")


def test_a_gauge_far_above_the_inflow_is_no_fault():
    samples = field(3)
    samples["W1"][GAUGE][1][:] -= 100
    assert findings(samples, **RESERVOIR) == {}


def test_a_downhole_pressure_below_the_wellheads():
    samples = field(1)
    samples["W0"]["wellhead_pressure"] = (TIMES, 290 + np.sin(TIMES))
    assert "less than the wellhead gauge" in findings(samples)["W0"]


@pytest.mark.parametrize(("factor", "is_named"), [(1.4, False), (6.29, True), (1 / 24, True)])
def test_a_live_meter_is_held_against_the_wells_tests(factor, is_named):
    samples = field(1)
    samples["W0"]["liquid_rate"] = (TIMES, factor * 10 * (200 - samples["W0"].pop(GAUGE)[1]))
    tests = [WellTest(well="W0", time=START, lift_gas=RATE, oil=200, water=300)]
    assert bool(findings(samples, tests)) == is_named


def test_a_gauge_that_has_just_stuck_keeps_its_earlier_steps():
    samples = field(1)
    samples["W0"][GAUGE][1][-30:] = 150
    found = finder(samples)
    assert [fault.finding for fault in found.faults()] == ["is stuck at one value"]
    assert [step.left_out for step in found.all_steps()] == [None] * 8


def test_a_stuck_gauge_is_named_though_its_well_made_no_step():
    samples = field(1, well=WELL.but(excursions=0))
    samples["W0"][GAUGE][1][:] = 150
    assert [fault.finding for fault in finder(samples).faults()] == ["is stuck at one value"]


@pytest.mark.parametrize("deadband", [0.0, 0.3])
def test_a_gauge_that_fell_silent(deadband):
    samples = field(1)
    samples["W0"][GAUGE] = compressed(*(one[: 24 * 15] for one in samples["W0"][GAUGE]), deadband)
    found = finder(samples)
    (fault,) = found.faults()
    assert fault.finding.startswith("has had no usable value in the historian for 1")
    assert [step.left_out is None for step in found.all_steps()] == [True] * 4 + [False] * 4


def test_a_gauge_with_only_bad_rows():
    samples = field(1)
    samples["W0"][GAUGE][1][:] = np.nan
    assert findings(samples) == {"W0": "has no usable value in the historian"}


def test_the_gauge_of_a_shut_in_well_may_stand_still():
    samples = field(1)
    samples["W0"][GAUGE][1][-40:] = 150
    samples["W0"]["shut_in"] = (TIMES[[0, -40]], np.array([0.0, 1.0]))
    assert finder(samples).faults() == []
