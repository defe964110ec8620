import numpy as np
import pytest

from advisor.advise.bounds import NoAllocation
from advisor.field.errors import Refusal
from advisor.field.wells import WellLock
from tests.support.advice import NOW, RAW, advise, field_document, log_well, rates_of, smooth32_wells


def three_wells(lift_gas=1200, changes=None, **sections):
    wells = [log_well(n, size, **(changes or {})) for n, size in (("A", 100), ("B", 200), ("C", 300))]
    return field_document(wells, lift_gas, **{"advice": RAW} | sections)


def test_gas_is_shared_at_equal_slopes():
    # With oil = size * ln(q + 1), q + 1 is in proportion to size.
    assert rates_of(advise(three_wells(1197))) == pytest.approx([199, 399, 599], abs=0.5)


def test_move_limits_bound_each_change_and_the_reason_says_so():
    advice = advise(three_wells(changes={"max_move": 50}), [400, 400, 400])
    assert rates_of(advice) == pytest.approx([350, 400, 450], abs=0.5)
    assert "move limit" in advice.wells[0].reason
    assert "move limit" in advice.wells[2].reason


@pytest.mark.parametrize(
    ("hold", "words"),
    [
        (
            {"locks": (WellLock(well="A", reason="wireline", user="op1", since=NOW),)},
            "locked by op1: wireline",
        ),
        ({"states": {"A": {"hold_reason": "A.SP has bad quality"}}}, "A.SP has bad quality"),
        ({"models": {"A": {"hold_reason": "its tests gave no oil"}}}, "its tests gave no oil"),
    ],
)
def test_a_held_well_stays_and_its_gas_is_counted(hold, words):
    advice = advise(three_wells(1198), [700, 250, 248], **hold)
    assert rates_of(advice) == pytest.approx([700, 199, 299], abs=0.5)
    assert advice.wells[0].action == "hold"
    assert words in advice.wells[0].reason


def test_with_every_well_held_there_is_no_change():
    advice = advise(three_wells(changes={"locked": True}), [100, 100, 100])
    assert not advice.moves
    assert "every well is held" in advice.summary


def test_with_no_readable_setpoint_there_is_no_advice():
    states = {name: {"setpoint": None, "hold_reason": f"{name}.SP is unknown"} for name in "ABC"}
    with pytest.raises(Refusal, match=r"A\.SP is unknown"):
        advise(three_wells(), states=states)


def test_a_well_is_not_moved_beyond_its_tested_rates():
    advice = advise(three_wells(), [400, 400, 400], models={"C": {"trusted_min": 350, "trusted_max": 440}})
    assert advice.wells[2].recommended == pytest.approx(440)
    assert "tests support" in advice.wells[2].reason


def test_a_group_limit_binds_with_its_own_shadow_price():
    groups = [{"name": "compressor", "wells": ["B", "C"], "lift_gas": 498}]
    advice = advise(three_wells(5000, groups=groups), [100, 100, 100])
    assert rates_of(advice)[1:] == pytest.approx([199, 299], abs=0.5)
    field, group = advice.limits
    # Oil is worth 20 + 2 * 0.3 - 0.25, and lift gas costs 5.
    assert (group.name, group.shadow_price) == ("compressor.lift_gas", pytest.approx(15.35, abs=0.1))
    assert (field.binding, field.shadow_price) == (False, 0)


@pytest.mark.parametrize("stream", ["water", "liquid", "total_gas"])
@pytest.mark.parametrize("in_group", [False, True])
def test_limits_on_flows_are_met_and_priced(stream, in_group):
    def advise_under(ceiling, advice=RAW):
        group = [{"name": "separator", "wells": [f"W{n}" for n in range(20, 33)], stream: ceiling}]
        where = {"groups": group} if in_group else {"limits": {stream: ceiling}}
        return advise(field_document(smooth32_wells(), 13000, advice=advice, **where))

    ceiling = 0.95 * advise_under(1e9).limits[1].used
    tight, looser = advise_under(ceiling), advise_under(1.002 * ceiling)
    use = tight.limits[1]
    assert 0.9995 * ceiling <= use.used <= ceiling
    earned = (looser.value.recommended - tight.value.recommended) / (0.002 * ceiling)
    assert use.shadow_price == pytest.approx(earned, rel=0.1)
    rounded = advise_under(ceiling, {"resolution": 10, "min_move": 30})
    assert rounded.limits[1].used <= ceiling
    assert not (rates_of(rounded)[[well.moves for well in rounded.wells]] % 10).any()


def test_after_a_trip_hard_limits_outrank_move_limits():
    advice = advise(three_wells(597, {"max_move": 50}, advice={}), [400, 400, 400])
    assert rates_of(advice) == pytest.approx([99, 199, 299], abs=1)
    assert advice.restores_limits
    assert advice.value.gain < 0
    assert any("outrank move limits" in warning for warning in advice.warnings)
    assert any("lift_gas is over its limit of 597 Mscf/d by 603 Mscf/d" in w for w in advice.warnings)


def test_move_limits_hold_when_they_leave_a_way_back():
    advice = advise(three_wells(1150, {"max_move": 50}), [400, 400, 400])
    assert np.abs(rates_of(advice) - 400).max() <= 50
    assert rates_of(advice).sum() <= 1150
    assert not any("outrank" in warning for warning in advice.warnings)


def test_a_water_limit_outranks_move_limits_too():
    advice = advise(three_wells(1200, {"max_move": 10}, limits={"water": 800}), [400, 400, 400])
    assert advice.limits[1].used <= 800 < advice.limits[1].used_now
    assert any("outrank move limits" in warning for warning in advice.warnings)


def test_a_well_outside_its_bounds_comes_back_whatever_its_move_limit():
    advice = advise(three_wells(9000, {"max_move": 20}, advice={"min_gain": 1e9}), [10, 4500, 400])
    assert rates_of(advice)[:2].tolist() == [80, 4000]
    assert "below its minimum" in advice.wells[0].reason


def test_conflicting_limits_are_all_named_with_their_shortfall():
    groups = [{"name": "header", "wells": ["A", "B"], "lift_gas": 150}]
    with pytest.raises(NoAllocation) as refusal:
        advise(three_wells(200, groups=groups), [100, 100, 100])
    assert "lift_gas is 200 Mscf/d, but its wells' min_rate need 240 Mscf/d: short by 40" in str(
        refusal.value
    )
    assert "header.lift_gas is 150 Mscf/d" in str(refusal.value)
    assert "short by 10 Mscf/d" in str(refusal.value)


def test_a_water_limit_that_cannot_be_met_is_named_with_its_excess():
    least = 0.25 * 600 * np.log(81)
    with pytest.raises(NoAllocation, match=rf"water is over its limit of 600 STB/d by {least - 600:.1f}"):
        advise(three_wells(limits={"water": 600}))
