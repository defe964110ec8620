import math
import re

import numpy as np
import pytest

from advisor.field.units import UnitSystem
from advisor.field.wells import Well
from advisor.simulate.protocol import flows_from, request_for
from advisor.simulate.simulator import Case, SimulationFailed

WELLS = [Well(name=name, min_rate=0, max_rate=9, manifold="M1", gor=500, water_cut_pct=20) for name in "AB"]
CASE = Case(np.array([1.0, 2.0]))
SOUND = {"oil": 100, "gas": 7.5, "water": 0}


def read(reply, case=CASE):
    return flows_from(reply, case, WELLS, UnitSystem.FIELD)


def test_a_plain_case_sends_lift_gas_alone():
    assert request_for(Case(CASE.lift_gas, routing={"A": "M1"}), WELLS) == {"lift_gas": {"A": 1.0, "B": 2.0}}


def test_routing_and_shut_in_wells_are_sent_when_used():
    case = Case(CASE.lift_gas, routing={"A": "M2"}, shut_in=frozenset("B"))
    assert request_for(case, WELLS) == {
        "lift_gas": {"A": 1, "B": 0},
        "routing": {"A": "M2"},
        "shut_in": ["B"],
    }
    assert read({"wells": {"A": SOUND, "B": SOUND}}, case).oil.tolist() == [100, 0]


def test_a_reply_is_read_by_name_and_gaps_are_filled_from_the_settings():
    wells = {"other": {}, "B": {"oil": 40, "note": "fine"}, "A": SOUND | {"water": -1e-12}}
    flows = read({"wells": wells, "manifolds": {"M1": {"pressure": 210}, "M2": {}}})
    assert [flows.oil.tolist(), flows.gas.tolist(), flows.water.tolist()] == [[100, 40], [7.5, 20], [0, 10]]
    assert flows.manifold_pressures == {"M1": 210}


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (None, "the reply is missing"),
        ([1], "the reply is [1], not an object"),
        ({}, '"wells" is missing'),
        ({"wells": {"A": SOUND}}, "well B is missing"),
        ({"wells": {"A": SOUND, "B": 5}}, "well B is 5, not an object"),
        (
            {"wells": {"A": SOUND, "B": SOUND}, "manifolds": {"M": {"pressure": math.nan}}},
            "manifold 'M' is nan",
        ),
        *[
            ({"wells": {"A": SOUND, "B": SOUND | {phase: bad}}}, f"the {phase} of well B is")
            for phase in ("oil", "water")
            for bad in (math.nan, math.inf, -1, "5", True, None, 10**400)
        ],
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_malformed_reply_is_a_failure_with_its_cause(reply, cause):
    with pytest.raises(SimulationFailed, match=re.escape(cause)):
        read(reply)
