from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from advisor.simulate.simulator import Flows, Simulator
from tests.support.advice import RAW, advise, field_document


class Manifolds(Simulator):
    """Made-up wells whose flow falls with the square of their manifold's load, and with distance to it."""

    def __init__(self, seed, wells=8):
        random = np.random.default_rng(seed)
        self.sizes, self.reach = random.uniform(80, 300, wells), random.uniform(0.9, 1, (wells, 2))
        self.stiffness = np.array([1.0, 2.0]) * 0.3 / (6 * self.sizes.sum()) ** 2
        self.calls = 0

    def flows(self, rates, routes):
        free = self.sizes * np.log1p(rates) * self.reach[np.arange(len(routes)), routes]
        pressures = self.stiffness * np.bincount(routes, free + rates, 2) ** 2
        return free / (1 + pressures[routes]), pressures

    def simulate(self, case):
        self.calls += 1
        routes = np.array([int(case.routing.get(f"W{i}", "M0")[1]) for i in range(len(self.sizes))])
        oil, pressures = self.flows(case.lift_gas, routes)
        return Flows(oil, 0 * oil, 0 * oil, {"M0": 100 + pressures[0], "M1": 100 + pressures[1]})

    def best_value(self, routes):
        result = minimize(
            lambda x: -(20 * self.flows(400 * x, np.array(routes))[0].sum() - 5 * 400 * x.sum()) / 1e4,
            np.full(8, 0.6),
            bounds=[(0.2, 5)] * 8,
            constraints={"type": "ineq", "fun": lambda x: 5 - x.sum()},
        )
        return -1e4 * result.fun


def document(**advice):
    wells = [
        {"name": f"W{i}", "min_rate": 80, "max_rate": 2000, "manifold": "M0", "routes": ["M0", "M1"]}
        for i in range(8)
    ]
    simulator = {"kind": "python", "target": "unused:unused"}
    return field_document(wells, 2000, simulator=simulator, advice=RAW | {"trip_table": False} | advice)


@pytest.mark.parametrize("seed", range(2))
def test_the_search_matches_full_enumeration(seed):
    simulator = Manifolds(seed)
    advice = advise(document(), simulator=simulator, search_routing=True)
    best = max(map(simulator.best_value, product((0, 1), repeat=8)))
    assert advice.value.recommended + advice.routing.extra_gain == pytest.approx(best, rel=1e-5)
    assert advice.simulations == simulator.calls > advice.routing.simulations


def test_the_rates_to_approve_never_assume_a_new_routing():
    plain = advise(document(), simulator=Manifolds(0))
    studied = advise(document(), simulator=Manifolds(0), search_routing=True)
    assert plain.routing is None
    assert studied.routing.moves
    assert (studied.wells, studied.value) == (plain.wells, plain.value)


def test_once_a_routing_is_confirmed_advice_follows_it():
    first = advise(document(), simulator=Manifolds(0), search_routing=True)
    routing = {move.well: move.recommended for move in first.routing.moves}
    second = advise(document(), simulator=Manifolds(0), routing=routing, search_routing=True)
    assert second.value.recommended == pytest.approx(
        first.value.recommended + first.routing.extra_gain, rel=1e-5
    )
    assert second.routing is None


def test_a_valve_move_must_beat_its_cost_and_held_wells_stay():
    assert advise(document(reroute_cost=1e6), simulator=Manifolds(0), search_routing=True).routing is None
    held = {f"W{i}": {"hold_reason": "on test"} for i in range(1, 8)}
    advice = advise(document(), simulator=Manifolds(0), search_routing=True, states=held)
    assert [move.well for move in advice.routing.moves] == ["W0"]
