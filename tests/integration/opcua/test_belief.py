"""Which live values are believed, and what one that is not costs."""

import math
from datetime import timedelta

import pytest
from asyncua import ua

from advisor.plant.errors import PlantUnavailable
from advisor.service.cycle import utc_now
from tests.support.opcua_servers import tag
from tests.support.three_wells import SUPPLY_TAG, trend_rows

EVEN = pytest.approx([533, 533, 533], abs=3)
W2_HELD = pytest.approx([650, 300, 650], abs=3)
LOW_LIMIT, HIGH_LIMIT, CONSTANT = 0x0500, 0x0600, 0x0700
SUBSTITUTED = ["GoodLocalOverride", "GoodClamped", LOW_LIMIT, HIGH_LIMIT, CONSTANT, HIGH_LIMIT & 0x0300]


def w2_of(site):
    first, second, third = site.snapshot().wells
    assert first.hold_reason is third.hold_reason is None
    return second


def names(*texts):
    return [ua.LocalizedText(text) for text in texts]


def test_a_steady_value_is_stale_only_when_both_its_timestamps_are_old(site, plant):
    old = utc_now() - timedelta(hours=2)
    plant.add("Gas", 1600.0, time=old, server_time=utc_now())
    plant.add("Q", 301.0, time=old, server_time=utc_now())
    rates, warnings = site.configure({"measured": "Q"}, **SUPPLY_TAG).advise()
    assert rates == EVEN and "stale" not in warnings
    plant.set("Q", 301.0, time=old, server_time=old)
    assert "stale" in w2_of(site).hold_reason
    plant.set("Gas", 1600.0, time=old, server_time=old)
    assert "stale" in site.cycle().summary


@pytest.mark.parametrize("status", SUBSTITUTED)
def test_an_overridden_or_clamped_meter_holds_its_well(site, plant, status):
    plant.add("Q", 300.0, status=status)
    assert tag("Q") in w2_of(site.configure({"measured": "Q"})).hold_reason


@pytest.mark.parametrize(
    ("supply", "status"),
    [(2100, "GoodLocalOverride"), (2100, LOW_LIMIT), (2100, HIGH_LIMIT), (6553.5, "Good")],
)
def test_a_supply_in_doubt_can_call_for_a_cut_but_gives_no_more_gas(site, plant, supply, status):
    plant.add("Gas", float(supply), status=status)
    rates, warnings = site.configure(**SUPPLY_TAG).advise()
    assert rates == EVEN and tag("Gas") in warnings
    plant.set("Gas", 900.0, status)
    assert site.snapshot().limits[0].limit == 900


@pytest.mark.parametrize(("unit", "limit"), [(None, 1600), ("scf/h", 2000)])
def test_a_meters_fault_code_takes_no_gas_from_the_other_wells(site, plant, unit, limit):
    plant.add("Q", 65535.0)
    site.configure({"measured": {"tag": tag("Q"), "unit": unit}}, limits={"lift_gas": limit})
    rates, warnings = site.advise()
    share = (limit - 300) / 2
    assert rates == pytest.approx([share, 300, share], abs=3) and "fault code" in warnings


@pytest.mark.parametrize("code", [32767, -32768, 9999, -9999, -999.25, 3.4e38, math.inf, 655.35, 4000, -200])
def test_a_reading_that_cannot_be_real_is_a_bad_tag(site, plant, code):
    plant.add("Q", float(code), "Float")
    state = w2_of(site.configure({"measured": "Q"}))
    assert tag("Q") in state.hold_reason and (state.lift_gas, state.measured) == (300, None)


def test_a_valve_that_passes_too_much_still_counts_and_a_lookalike_near_the_setpoint_is_gas(site, plant):
    plant.add("Q", 1400.0)
    assert w2_of(site.configure({"measured": "Q"})).lift_gas == 1400
    plant.set("Q", 327.67)
    assert w2_of(site).hold_reason is None


def test_the_code_of_a_unit_counts_whatever_its_name(site, plant):
    per_hour = ua.EUInformation(UnitId=5067080, DisplayName=ua.LocalizedText("m3/hora"))
    plant.add("SP", 353.0, unit=per_hour)
    reason = w2_of(site.configure({"setpoint": {"tag": tag("SP"), "unit": "Sm3/d"}})).hold_reason
    assert tag("SP") in reason and "MQH" in reason
    state = w2_of(site.configure({"setpoint": {"tag": tag("SP"), "unit": "Sm3/h"}}))
    assert state.hold_reason is None and state.setpoint == pytest.approx(300, abs=1)


@pytest.mark.parametrize(
    ("shut", "flowing", "kind", "properties"),
    [
        (1, 0, "UInt32", {"EnumStrings": names("Open", "ShutIn")}),
        (
            8,
            2,
            "Int32",
            {"EnumValues": [ua.EnumValueType(n, *names(name)) for n, name in ((2, "Open"), (8, "ShutIn"))]},
        ),
        (
            False,
            True,
            "Boolean",
            dict(zip(("TrueState", "FalseState"), names("Open", "ShutIn"), strict=True)),
        ),
    ],
)
def test_a_state_is_looked_up_by_the_servers_name_for_it(site, plant, shut, flowing, kind, properties):
    plant.add("State", shut, kind)
    plant.describe("State", **properties)
    site.configure({"shut_in": {"tag": tag("State"), "when": "ShutIn"}})
    assert w2_of(site).shut_in and not site.problems()
    plant.set("State", flowing)
    assert w2_of(site).hold_reason is None
    site.configure({"shut_in": {"tag": tag("State"), "when": "Shut-in"}})
    assert "can never be 'Shut-in'" in site.problems()[tag("State")] and w2_of(site).hold_reason


@pytest.mark.parametrize(
    ("value", "kind", "when"),
    [
        ("I/O Timeout", "String", True),
        ("I/O Timeout", "String", "CLOSED"),
        ("Whatever", "String", [1, 2]),
        ("", "String", True),
        ("", "String", "CLOSED"),
        (248, "Int32", True),
        (0.5, "Double", True),
        (math.nan, "Double", True),
        (1, "Int32", "ShutIn"),
    ],
)
def test_a_state_tag_that_holds_no_state_is_a_bad_tag(site, plant, value, kind, when):
    plant.add("State", value, kind)
    state = w2_of(site.configure({"shut_in": {"tag": tag("State"), "when": when}}))
    assert tag("State") in state.hold_reason and not state.shut_in


@pytest.mark.parametrize(
    ("value", "kind", "said"),
    [
        ([300.0, 302.0], "Double", "holds an array of 2, where one number is needed"),
        ("Bad Input", "String", "holds 'Bad Input', not a usable number"),
        (True, "Boolean", "holds True, not a usable number"),
        (b"\x01", "ByteString", "where one number is needed"),
    ],
)
def test_a_meter_of_the_wrong_type_is_described(site, plant, value, kind, said):
    plant.add("Q", value, kind)
    rates, warnings = site.configure({"measured": "Q"}).advise()
    assert rates == W2_HELD and said in warnings


def slugging(age_min):
    return 200 + (40 * (-1) ** (age_min // 20) if age_min <= 180 else age_min % 3)


def stamp_pressure(plant, value_at, hours_ahead):
    rows = trend_rows(value_at, hours=24, shift=timedelta(hours=hours_ahead))
    plant.add("P", rows[-1][1] + 0.5, history=rows, time=rows[-1][0], server_time=utc_now())


@pytest.mark.parametrize("hours_ahead", [0, 1, 6, 13, -2, -3.5, -6, -11])
def test_a_wrong_clock_does_not_hide_a_slugging_well(site, plant, hours_ahead):
    stamp_pressure(plant, slugging, hours_ahead)
    assert tag("P") in w2_of(site.configure({"pressure": "P"})).hold_reason


def test_a_clock_that_is_ahead_is_reported_and_costs_a_calm_well_nothing(site, plant):
    stamp_pressure(plant, lambda age: 200 + age % 3, 6)
    rates, warnings = site.configure({"pressure": "P"}).advise()
    assert rates == EVEN and f"{tag('P')} is stamped 6 h ahead" in warnings
    assert "clock" in site.problems()[tag("P")]
    plant.remove("P")
    stamp_pressure(plant, lambda age: 200 + age % 3, 5 / 3600)
    assert not site.snapshot().warnings and not site.problems()


def test_a_clock_that_is_ahead_does_not_keep_a_dead_tag_fresh(site, plant):
    now = utc_now()
    plant.add("Gas", 1600.0, time=now + timedelta(hours=3), server_time=now - timedelta(hours=3))
    with pytest.raises(PlantUnavailable, match="stale"):
        site.configure(**SUPPLY_TAG).snapshot()


def test_a_setpoints_range_and_step_are_given_in_the_fields_units(site, plant):
    plant.add("SP", 0.3, writable=True)
    plant.describe("SP", EURange=ua.Range(0.15, 0.45), ValuePrecision=2.0)
    state = w2_of(site.configure({"setpoint": {"tag": tag("SP"), "unit": "MMscf/d"}}))
    assert (state.setpoint_min, state.setpoint_max, state.setpoint_step) == pytest.approx((150, 450, 10))


@pytest.mark.parametrize(
    ("node", "said"), [({"writable": False}, "not writable"), ({"writable": True}, "EURange of 0 to 100")]
)
def test_a_node_that_cannot_take_advice_holds_its_well_only_when_writes_are_on(site, plant, node, said):
    plant.add("SP", 300.0, **node)
    plant.describe("SP", EURange=ua.Range(0, 100 if node["writable"] else 2000))
    rates, warnings = site.configure({"setpoint": "SP"}, writes={"mode": "after_approval"}).advise()
    assert rates == W2_HELD and said in warnings and said in site.problems()[tag("SP")]
    assert site.configure({"setpoint": "SP"}).advise()[0] == EVEN


def test_advice_keeps_to_a_nodes_range_and_step_and_gives_the_rest_to_other_wells(site, plant):
    plant.describe("W2.SP", EURange=ua.Range(0, 455), ValuePrecision=-1.0)
    rates, _ = site.advise()
    assert rates[1] == pytest.approx(450) and sum(rates) == pytest.approx(1600, abs=0.1)
