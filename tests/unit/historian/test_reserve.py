from hypothesis import given
from hypothesis import strategies as st

from advisor.field.limits import Limit
from advisor.field.wells import Well
from advisor.plant.reserve import reserve_gas


def well(name):
    return Well(name=name, min_rate=80, max_rate=1000)


def gas_limit(name, figure, wells=None):
    return Limit(name=name, stream="lift_gas", limit=figure, wells=wells)


@given(
    st.lists(st.tuples(st.integers(80, 1000), st.booleans(), st.sampled_from("ab-")), min_size=1, max_size=8),
    st.tuples(*[st.integers(0, 2000)] * 3),
)
def test_within_the_limits_the_reserve_covers_what_the_unknown_wells_really_take(wells, spares):
    rates = {f"{group}{number}": rate for number, (rate, _, group) in enumerate(wells)}
    unknown = [name for name, (_, is_unknown, _) in zip(rates, wells, strict=True) if is_unknown]
    limits = []
    for group, spare in zip(("", "a", "b"), spares, strict=True):
        members = tuple(name for name in rates if name.startswith(group))
        limits.append(gas_limit(f"{group}.lift_gas", sum(rates[name] for name in members) + spare, members))
    known = {name: rate for name, rate in rates.items() if name not in unknown}
    counted = reserve_gas([well(name) for name in unknown], known, limits, {})
    for limit in limits:
        reserved = sum(counted[name] for name in unknown if limit.covers(name))
        assert reserved >= sum(rates[name] for name in unknown if limit.covers(name)) - 1e-6


def test_over_the_limit_a_well_counts_at_its_last_setpoint_or_its_maximum():
    counted = reserve_gas([well("A"), well("B")], {"C": 900}, [gas_limit("lift_gas", 800)], {"A": 300})
    assert counted == {"A": 300, "B": 1000}


def test_spare_gas_is_shared_and_not_counted_twice():
    assert reserve_gas([well("A"), well("B")], {"C": 900}, [gas_limit("lift_gas", 1500)], {}) == {
        "A": 300,
        "B": 300,
    }
