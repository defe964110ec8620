import csv
from dataclasses import replace

import numpy as np
import pytest

from advisor.demo import network16
from tests.support import fields
from tests.support.advice import RAW, advise, field_document, log_well, rates_of
from tests.support.kick_off import best_value, kick_off_document

BUITRAGO_BEST_OIL = {1000: 2447.01, 3000: 3417.58, 4600: 3665.62, 8000: 3968.38, 12000: 4146.70}


@pytest.fixture
def buitrago_wells(reference_data):
    curves = {}
    with (reference_data / "buitrago_6well.csv").open() as file:
        for row in csv.DictReader(file):
            curve = curves.setdefault(row["well"], {"lift_gas": [], "oil": [], "interpolation": "linear"})
            curve["lift_gas"].append(float(row["gas_mscfd"]))
            curve["oil"].append(float(row["oil_stbd"]))
    return [
        {
            "name": n,
            "min_rate": c["lift_gas"][0],
            "max_rate": c["lift_gas"][-1],
            "can_stop_lift": True,
            "curve": c,
        }
        for n, c in curves.items()
    ]


def starts(wells):
    most = np.array([well["max_rate"] for well in wells])
    random = np.random.default_rng(0)
    return [0 * most, most, *(most * random.uniform(0, 1, 6) * random.integers(0, 2, 6) for _ in range(3))]


@pytest.mark.parametrize("gas", BUITRAGO_BEST_OIL)
def test_buitragos_exact_optimum_from_any_start(buitrago_wells, gas):
    document = field_document(buitrago_wells, gas, prices={"oil": 1}, advice=RAW | {"trip_table": False})
    for start in starts(buitrago_wells):
        advice = advise(document, start)
        assert advice.value.recommended == pytest.approx(BUITRAGO_BEST_OIL[gas], abs=0.006)
        assert rates_of(advice).sum() <= gas * (1 + 1e-12)


@pytest.mark.parametrize("gas", BUITRAGO_BEST_OIL)
def test_buitragos_wells_as_a_black_box(buitrago_wells, gas):
    curves = [well["curve"] for well in buitrago_wells]

    def oil(rates):
        return np.array(
            [np.interp(q, c["lift_gas"], c["oil"], left=0) for q, c in zip(rates, curves, strict=True)]
        )

    box = fields.BlackBox(replace(fields.smooth32(gas), oil=oil, ratios=np.tile([1.0, 0, 0], (6, 1))))
    wells = [{key: well[key] for key in well if key != "curve"} for well in buitrago_wells]
    simulator = {"kind": "python", "target": "unused:unused"}
    document = field_document(wells, gas, prices={"oil": 1}, advice=RAW, simulator=simulator)
    advice = advise(document, np.zeros(6), simulator=box)
    assert advice.value.recommended >= 0.999 * BUITRAGO_BEST_OIL[gas]
    least = np.array([well["min_rate"] for well in wells])
    assert all(
        rates.sum() <= gas * (1 + 1e-12) and ((rates == 0) | (rates >= least)).all() for rates in box.calls
    )


@pytest.mark.parametrize("seed", range(2))
def test_56_wells_half_needing_kick_off(seed):
    document = kick_off_document(seed)
    advice = advise(document, np.zeros(56))
    assert advice.value.recommended == pytest.approx(best_value(document), rel=1e-4)


def idle_and_running(**advice):
    wells = [
        log_well(name, 100, can_stop_lift=True, max_move=50, min_rate=300) for name in ("idle", "running")
    ]
    return field_document(wells, 1000, advice=advice)


def test_a_start_is_flagged_and_exempt_from_the_move_limit():
    advice = advise(idle_and_running(), [0, 400])
    assert (advice.wells[0].action, advice.wells[0].recommended) == ("start", pytest.approx(406, abs=1))
    assert "Starts lift on: idle." in advice.warnings
    assert not any("outrank" in warning for warning in advice.warnings)


def test_a_start_must_beat_its_cost():
    earns = 2035 * np.log(407) - 5 * 406
    assert advise(idle_and_running(switch_cost=earns - 50), [0, 400]).wells[0].action == "start"
    stays = advise(idle_and_running(switch_cost=earns + 50), [0, 400]).wells[0]
    assert (stays.recommended, stays.reason) == (0, "Lift stays off: starting it would not pay.")


def test_when_gas_cannot_cover_every_minimum_the_poorest_wells_stop():
    wells = [log_well(f"W{size}", size, can_stop_lift=True, min_rate=300) for size in (300, 100, 200)]
    advice = advise(field_document(wells, 650, advice={"switch_cost": 1e6}), [400, 400, 400])
    assert [well.action for well in advice.wells] == ["lower", "stop", "lower"]
    assert rates_of(advice).tolist() == [350, 0, 300]


def test_a_well_stops_to_meet_a_water_limit():
    wells = [log_well("dry", 100), log_well("wet", 100, water_cut_pct=90, can_stop_lift=True)]
    advice = advise(field_document(wells, 1000, limits={"water": 1000}), [400, 400])
    assert advice.wells[1].action == "stop"
    assert advice.limits[1].used <= 1000


def test_a_well_that_cannot_stop_is_still_lifted_past_its_kick_off():
    late = log_well("late", 0, curve={"lift_gas": [900, 1000, 1500], "oil": [0, 700, 900]})
    advice = advise(field_document([log_well("early", 100), late], 1400), [400, 80])
    assert advice.wells[1].recommended > 1000


def cliff_well(name, kick_off, oil):
    """Nothing below the kick-off rate, and little more above it."""
    curve = {"lift_gas": [kick_off, 2000], "oil": [oil, oil + 20], "interpolation": "linear"}
    return log_well(name, 0, curve=curve)


@pytest.mark.parametrize("start", [[80, 80, 80], [400, 700, 950], [2000, 2000, 2000]])
@pytest.mark.parametrize(("resolution", "lifted"), [(0, [613.3, 902.2]), (10, [620, 910])])
def test_wells_on_the_edge_of_a_cliff_stay_on_top_of_it(start, resolution, lifted):
    wells = [log_well("smooth", 150), cliff_well("A", 613.3, 900), cliff_well("B", 902.2, 1200)]
    advice = advise(field_document(wells, 1700, advice=RAW | {"resolution": resolution}), start)
    assert rates_of(advice) == pytest.approx([1700 - sum(lifted), *lifted], abs=0.3)
    assert [well.recommended_oil for well in advice.wells[1:]] == pytest.approx([900, 1200], abs=1)
    for level in advice.supply_plan.levels:
        assert sum(level.rates) <= level.lift_gas + 1e-6
        for rate, kick_off in zip(level.rates[1:], (613.3, 902.2), strict=True):
            assert rate == 80 or rate >= kick_off


def test_a_trickle_is_rounded_to_nothing_when_a_limit_leaves_no_room_to_round_it_up():
    wells = [log_well(name, 100) for name in "ABCD"] + [log_well("wet", 100, water_cut_pct=70, min_rate=0)]
    document = field_document(wells, 4000, limits={"water": 900}, advice=RAW | {"resolution": 10})
    assert rates_of(advise(document, [400] * 5)).tolist() == [400, 400, 400, 400, 0]


def test_a_dead_well_of_the_network_is_reported_and_revived():
    document = network16.late_life(with_routes=False)
    wells = [well | {"min_rate": 0} for well in document["wells"][8:12]]
    advice = advise(document | {"wells": wells, "limits": {"lift_gas": 150_000}}, [0, 0, 0, 0])
    dead = [well.name for well in advice.wells if well.current_oil == 0]
    assert dead
    assert f"Dead in the simulation, at their present lift gas: {', '.join(dead)}." in advice.warnings
    assert all(well.recommended_oil > 0 for well in advice.wells)
