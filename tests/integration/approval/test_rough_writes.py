"""Each check that allows for a rough plant, beside the real hazard that it must still refuse."""

import pytest
from asyncua import ua

from tests.support.opcua_servers import tag
from tests.support.write_rig import IN_ORDER

BAD = "BadSensorFailure"
# W3 is left alone.
SWAP, SWAPPED = {"W1": 1200.0, "W2": 800.0}, [("W2.SP", 800.0), ("W1.SP", 1200.0)]
pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def outcome(rig, advice_id=1):
    rig.poll()
    advice = rig.advice(advice_id)
    return advice.status, advice.reason


@pytest.mark.parametrize(
    "change",
    [
        ("Gas", 2985.0),
        ("W3.SP", 995.0),
        ("W3.SP", 600.0),
        ("W3.SP", 1010.0),
        ("W1.SP", 1005.0),
        ("W3.SP", 1000.0, BAD),
        ("W3.Flow", 1000.0, BAD),
        ("W3.Auto", True, BAD),
    ],
)
def test_noise_and_other_wells_do_not_stop_a_write(rig, plant, change):
    rig.approve(SWAP)
    plant.set(*change)
    assert (outcome(rig), plant.applied()) == (("applied", None), SWAPPED)


@pytest.mark.parametrize(("meter", "written"), [(1010.0, SWAPPED), (1200.0, [])])
def test_a_well_whose_setpoint_turns_bad_is_counted_by_its_meter(make_rig, plant, meter, written):
    rig = make_rig(meters=True)
    rig.approve(SWAP)
    plant.set("W3.SP", 1000.0, BAD)
    plant.set("W3.Flow", meter)
    plant.on_write = lambda name, value: plant.set(name.replace("SP", "Flow"), value)
    rig.poll()
    assert plant.applied() == written


def test_a_well_that_cannot_be_read_at_all_may_hold_all_the_spare_gas(rig, plant):
    plant.set("Gas", 3500.0)
    rig.approve({"W1": 1400.0})
    plant.set("W3.SP", 1000.0, BAD)
    assert "gas is no longer there" in outcome(rig)[1] and plant.writes == []


def test_the_scatter_is_allowed_once_for_the_supply_and_manual_changes_together(rig, plant):
    scatter = rig.advice(rig.approve(SWAP)).recommendation.limits[0].scatter
    plant.set("Gas", 3000 - 0.6 * scatter)
    plant.set("W3.SP", 1000 + 0.6 * scatter)
    assert "gas is no longer there" in outcome(rig)[1] and plant.writes == []


def test_a_fixed_limit_has_no_scatter(make_rig, plant):
    plant.set("Gas", 9000.0)
    rig = make_rig(groups=[{"name": "a", "wells": ["W1", "W2", "W3"], "lift_gas": 3000}])
    rig.approve(SWAP)
    plant.set("W3.SP", 1001.0)
    assert "a.lift_gas is 3,000" in outcome(rig)[1] and plant.writes == []


@pytest.mark.parametrize(("by_hand", "status"), [(900.0, "applied"), (1010.0, "applied"), (1300.0, "failed")])
def test_a_manual_increase_elsewhere_may_not_overload_another_limit(rig, plant, by_hand, status):
    plant.set("Gas", 9000.0)
    plant.set("Water", 3400.0)
    rig.approve({"W1": 1300.0})
    plant.set("W3.SP", by_hand)
    assert outcome(rig)[0] == status
    assert status == "applied" or "W3 has been given more gas" in rig.advice().reason


def test_another_well_raised_in_mid_sequence_stops_the_increases(rig, plant):
    rig.approve(SWAP)
    plant.on_write = lambda *_: plant.set("W3.SP", 1200.0)
    assert "gas is no longer there" in outcome(rig)[1] and plant.applied() == SWAPPED[:1]


THIRDS = {"W1": 1466.6, "W2": 766.7, "W3": 766.7}


@pytest.mark.parametrize(
    ("precision", "register"),
    [
        (0.0, round),
        (-1.0, lambda value: round(value, -1)),
        (None, round),
        (None, lambda value: round(value / 2000 * 27648) * 2000 / 27648),
        (2.0, lambda value: round(value / 2000 * 4095) * 2000 / 4095),
    ],
)
def test_a_register_that_rounds_lets_the_whole_sequence_land(make_rig, plant, precision, register):
    rig = make_rig(groups=[{"name": "fixed", "wells": list(THIRDS), "lift_gas": 3000}])
    for name in THIRDS if precision is not None else ():
        plant.describe(f"{name}.SP", ValuePrecision=precision)
    rig.approve(THIRDS)
    plant.on_write = lambda name, value: plant.set(name, float(register(value)))
    assert outcome(rig) == ("applied", None)
    assert sum(write.value for write in plant.writes) <= 3000.001
    steps = rig.advice().approval.steps
    assert [step.read_back for step in steps] == [plant.value(f"{step.well}.SP") for step in steps]


@pytest.mark.parametrize(("precision", "kept", "state"), [(None, 815.0, "unknown"), (0.0, 803.0, "unknown")])
def test_a_value_further_off_than_the_nodes_step_stops_the_sequence(rig, plant, precision, kept, state):
    if precision is not None:
        plant.describe("W2.SP", ValuePrecision=precision)
    rig.approve(SWAP)
    plant.on_write = lambda name, _: plant.set(name, kept)
    rig.poll()
    assert rig.steps() == [state, "not_attempted"]


@pytest.mark.parametrize(
    ("precision", "fault", "state"),
    [(None, "ignore", "applied"), (None, "BadTimeout", "not_applied"), (0.0, "ignore", "not_applied")],
)
def test_an_unchanged_value_counts_only_if_an_unstated_step_can_explain_it(
    rig, plant, precision, fault, state
):
    if precision is not None:
        plant.describe("W2.SP", ValuePrecision=precision)
    rig.approve({"W2": 999.0})
    plant.fail_write("W2.SP", fault)
    rig.poll()
    assert rig.steps() == [state]


@pytest.mark.parametrize(("after_scan", "count"), [(800.4, 2), (799.6, 2), (830.0, 1), (760.0, 1)])
def test_a_register_may_show_its_rounding_late_but_a_written_well_may_not_be_changed(
    make_rig, plant, after_scan, count
):
    rig = make_rig(groups=[{"name": "fixed", "wells": list(THIRDS), "lift_gas": 3000}])
    rig.approve(SWAP)

    def scan(request):
        if plant.writes and any(item.NodeId.Identifier == "Gas" for item in request.NodesToRead):
            plant.set("W2.SP", after_scan)

    plant.read_script = scan
    reason = outcome(rig)[1]
    assert plant.applied() == SWAPPED[:count]
    assert reason is None if count == 2 else "W2 has moved" in reason


@pytest.mark.parametrize(("kept", "state"), [(82.0, "applied"), (86.0, "unknown")])
def test_one_count_of_a_coarse_register_is_rounding_at_a_low_rate_too(rig, plant, kept, state):
    rig.approve({"W2": 80.0})
    plant.on_write = lambda name, _: plant.set(name, kept)
    rig.poll()
    assert rig.steps() == [state]


@pytest.mark.parametrize(("meter", "count"), [(970.0, 2), (1000.0, 1)])
def test_a_meter_need_follow_a_small_cut_only_to_within_its_scatter(make_rig, plant, meter, count):
    rig = make_rig(meters=True, writes={"follow_within": "1ms"})
    rig.approve({"W1": 1050.0, "W2": 950.0})
    plant.on_write = lambda *_: plant.set("W2.Flow", meter)
    rig.poll()
    assert len(plant.writes) == count


@pytest.mark.parametrize(("dip", "status"), [(2960.0, "applied"), (1800.0, "partly_applied")])
def test_a_trip_ends_the_wait_for_the_meters_and_a_passing_dip_does_not(make_rig, plant, dip, status):
    rig = make_rig(meters=True, writes={"follow_within": "1h"})
    rig.approve(SWAP)
    plant.on_write = lambda *_: plant.set("Gas", dip)
    rig.stop.wait = lambda _: plant.set("Gas", 3000.0) or plant.set("W2.Flow", 800.0)
    assert outcome(rig)[0] == status
    assert status == "applied" or "gas is no longer there" in rig.advice().reason


def read_only(plant):
    plant.remove("W1.SP")
    plant.add("W1.SP", 1000.0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda plant: plant.describe("W1.SP", EURange=ua.Range(0.0, 1100.0)), "above its range"),
        (lambda plant: plant.describe("W3.SP", EURange=ua.Range(950.0, 2000.0)), "below its range"),
        (lambda plant: plant.describe("W1.SP", ValuePrecision=-3.0), "cannot hold 1300"),
        (read_only, "not writable"),
    ],
)
@pytest.mark.parametrize("supply", [3000.0, 2900.0])
def test_a_sequence_that_cannot_land_is_refused_before_its_first_write(rig, plant, change, cause, supply):
    plant.set("Gas", supply)
    rig.approve({"W1": 1300.0, "W2": 700.0, "W3": 900.0})
    change(plant)
    status, reason = outcome(rig)
    assert (status, plant.writes) == ("failed", [])
    assert cause in reason and ("W3" if "below" in cause else "W1") in reason


def test_the_top_of_a_range_in_another_unit_can_be_written(make_rig, plant):
    plant.describe("W1.SP", EURange=ua.Range(0.0, 1397.0))
    plant.set("Gas", 4000.0)
    rig = make_rig(setpoint_unit="Sm3/h")
    top = rig.store.advice.snapshot(rig.advise({})).wells[0].setpoint_max
    assert outcome(rig, rig.approve({"W1": top})) == ("applied", None)
    assert plant.applied() == [("W1.SP", 1397.0)]


MINIMUM_RATES = {"W1": 80.0, "W2": 80.0, "W3": 80.0}


@pytest.mark.parametrize(
    "change", [("Gas", 100.0), ("Gas", 100.0, BAD), ("W1.Flow", 0.0), ("W2.Flow", 9.0, BAD)]
)
def test_a_deep_trips_cuts_are_written_though_they_still_pass_the_limit(make_rig, plant, change):
    rig = make_rig(meters=True)
    plant.set("Gas", 150.0)
    rig.approve(MINIMUM_RATES)
    plant.set(*change)
    assert outcome(rig) == ("applied", None)


@pytest.mark.parametrize("change", [("Permit", False), ("W2.Auto", False), ("W3.SP", 500.0)])
def test_even_in_a_trip_the_plant_can_say_no(rig, plant, change):
    plant.set("Gas", 150.0)
    rig.approve(MINIMUM_RATES)
    plant.set(*change)
    assert (outcome(rig)[0], plant.writes) == ("failed", [])


@pytest.mark.parametrize(("supply", "count"), [(2000.0, 3), (1500.0, 2)])
def test_a_trip_that_deepens_keeps_its_cuts_and_loses_its_increase(rig, plant, supply, count):
    plant.set("Gas", 2000.0)
    rig.approve({"W1": 1100.0, "W2": 400.0, "W3": 500.0})
    plant.set("Gas", supply)
    rig.poll()
    assert plant.applied() == [("W2.SP", 400), ("W3.SP", 500), ("W1.SP", 1100)][:count]


@pytest.mark.parametrize(("meter", "count"), [(505.0, 2), (900.0, 1)])
def test_an_increase_waits_for_the_gas_of_an_earlier_approvals_cut(make_rig, plant, meter, count):
    rig = make_rig(meters=True, writes={"follow_within": "1m"})
    rig.approve({"W2": 500.0})
    rig.poll()
    plant.set("W2.Flow", 900.0)
    second = rig.approve({"W1": 1500.0})
    rig.stop.wait = lambda _: plant.set("W2.Flow", meter) or meter > 600
    reason = outcome(rig, second)[1]
    assert len(plant.writes) == count
    assert count == 2 or "W2 has not followed" in reason


def test_a_revert_is_refused_for_a_bad_meter_on_its_own_well(make_rig, plant):
    rig = make_rig(meters=True)
    plant.on_write = lambda name, value: plant.set(name.replace("SP", "Flow"), value)
    outcome(rig, rig.approve())
    back = rig.approval_service.propose_revert(1, rig.ana, rig.now())
    rig.approval_service.approve(back.id, rig.ana, rig.now())
    plant.set("W1.Flow", 1300.0, BAD)
    assert tag("W1.Flow") in outcome(rig, back.id)[1] and plant.applied() == IN_ORDER


def test_a_large_field_is_read_whole_only_now_and_then_and_still_stops(make_rig, plant, monkeypatch):
    monkeypatch.setattr("advisor.approval.pre_write._SETPOINTS_PER_INCREASE", 2)
    plant.set("Gas", 3300.0)
    rig = make_rig()
    rig.approve({"W1": 1050.0, "W2": 1100.0, "W3": 1150.0})
    plant.on_write = lambda name, _: name == "W2.SP" and plant.set("W1.SP", 1500.0)
    asked = []
    plant.read_script = lambda request: asked.append({item.NodeId.Identifier for item in request.NodesToRead})
    assert "W1 has moved" in outcome(rig)[1]
    assert rig.steps() == ["applied", "applied", "not_attempted"]
    before_increases = [tags for tags in asked if {"Gas", "Permit"} <= tags][-3:]
    assert [len(tags & {"W1.SP", "W2.SP", "W3.SP"}) for tags in before_increases] == [3, 1, 3]
