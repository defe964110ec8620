import re

import numpy as np
import pytest
from scipy.optimize import fsolve

from advisor.field.errors import InputError
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, Flows
from tests.support.lift_tables import PIPE, WELL, on_real_tables, table_field, table_well
from tests.support.networks import network_of, random_network, random_rates, settings_of, tied_back

# Listed in no order of flow.
ONWARD = {"B": "D", "E": None, "A": "D", "D": "E", "C": "E", "F": None}
# Manifold, reservoir pressure, productivity, water cut, GOR and lift gas.
WELLS = [
    ("A", 190, 12, 0.3, 60, 45_000),
    ("A", 170, 8, 0.6, 40, 70_000),
    ("B", 200, 6, 0.1, 90, 20_000),
    ("B", 110, 9, 0.85, 25, 0),
    ("C", 180, 10, 0.5, 50, 60_000),
    ("D", 185, 5, 0.4, 70, 30_000),
    ("E", 160, 7, 0.7, 30, 90_000),
    ("F", 175, 9, 0.2, 80, 10_000),
]


def solved_independently(wells):
    def downstream(name):
        return [name, *downstream(ONWARD[name])] if name else []

    def liquids(pressures):
        return np.array([WELL.operating_point(p, j, pressures[at], *rest) for at, p, j, *rest in wells])

    def gaps(figures):
        pressures = dict(zip(ONWARD, figures, strict=True))
        cut, gor, lift_gas = np.array([well[3:] for well in wells]).T
        for name, onward in ONWARD.items():
            passes = np.array([name in downstream(well[0]) for well in wells])
            liquid = liquids(pressures) * passes
            oil = liquid * (1 - cut)
            ratios = 1 - oil.sum() / liquid.sum(), oil @ gor / oil.sum()
            yield PIPE(liquid.sum(), pressures.get(onward, 10), *ratios, lift_gas @ passes) - pressures[name]

    pressures = dict(zip(ONWARD, fsolve(lambda x: list(gaps(x)), np.full(6, 25.0), xtol=1e-9), strict=True))
    return pressures, liquids(pressures)


@pytest.mark.parametrize("routing", [{}, {"W0": "F", "W6": "B"}])
def test_three_levels_match_an_independent_solution(tmp_path, routing):
    source, pipe = WELL.write(tmp_path), PIPE.write(tmp_path, "pipe.ecl")
    wells = [
        table_well(f"W{n}", source, p, j, 100 * cut, gor, at) | {"routes": list(ONWARD)}
        for n, (at, p, j, cut, gor, _) in enumerate(WELLS)
    ]
    manifolds = [
        {"name": name, "lift_table": pipe} | ({"flows_to": onward} if onward else {"separator_pressure": 10})
        for name, onward in ONWARD.items()
    ]
    settings = table_field(tmp_path, wells, manifolds=manifolds)
    flows = NetworkSimulator(settings).simulate(
        Case(np.array([well[-1] for well in WELLS], dtype=float), routing)
    )
    pressures, liquids = solved_independently(
        [(routing.get(f"W{n}", at), *rest) for n, (at, *rest) in enumerate(WELLS)]
    )
    assert flows.manifold_pressures == pytest.approx(pressures, rel=1e-5)
    assert flows.oil + flows.water == pytest.approx(liquids, rel=1e-4)
    assert flows.dead == {"W3"}
    assert pressures["A"] > pressures["D"] > pressures["E"] > 15
    assert settings.simulator.last_manifolds() == dict.fromkeys("ABCDE", "E") | {"F": "F"}


@pytest.mark.parametrize("pieces", [2, 25])
def test_a_pipe_cut_into_a_chain_of_manifolds_is_the_same_pipe(pieces):
    document, case = random_network(2), Case(np.full(8, 30_000.0))
    first, second = document["simulator"]["manifolds"]
    first["pipe"] = {"length": 6000.0, "diameter": 150.0, "rise": 80.0}
    whole = network_of(document).simulate(case)
    piece = {"length": 6000 / pieces, "diameter": 150.0, "rise": 80 / pieces}
    names = ["M0", *(f"J{n}" for n in range(1, pieces))]
    outlets = [
        *({"flows_to": name} for name in names[1:]),
        {"separator_pressure": first["separator_pressure"]},
    ]
    chain = [{"name": name, "pipe": piece, **outlet} for name, outlet in zip(names, outlets, strict=True)]
    cut = network_of(document, manifolds=[*chain, second]).simulate(case)
    assert whole.manifold_pressures["M0"] > first["separator_pressure"] + 3
    assert cut.manifold_pressures["M0"] == pytest.approx(whole.manifold_pressures["M0"], rel=1e-3)
    assert cut.oil == pytest.approx(whole.oil, rel=2e-3)


def test_a_dying_well_that_alone_wets_a_trunk_does_not_stall_the_solve(reference_data):
    document = on_real_tables(tied_back(random_network(4, wells=14), 4), reference_data, with_pipes=True)
    assert network_of(document).simulate(Case(random_rates(4, 15, wells=14)[8])).dead


@pytest.mark.parametrize("seed", range(4))
def test_rough_tied_back_fields_converge_and_a_batch_changes_nothing(seed):
    settings = settings_of(tied_back(random_network(seed, wells=14), seed))
    simulator, cases = NetworkSimulator(settings), [Case(rates) for rates in random_rates(seed, 8, wells=14)]
    outcomes = simulator.simulate_batch(cases)
    assert all(isinstance(outcome, Flows) for outcome in outcomes)
    alone = simulator.simulate(cases[3])
    assert alone.oil == pytest.approx(outcomes[3].oil, rel=1e-7)
    pressures = np.array([alone.manifold_pressures[well.manifold] for well in settings.wells])
    each = simulator.solve_wells(np.arange(14), cases[3].lift_gas, pressures).oil
    assert each[alone.oil > 0] == pytest.approx(alone.oil[alone.oil > 0], rel=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (
            {"flows_to": "M1"},
            {"flows_to": "M0"},
            "manifolds[1].flows_to (manifold M1): makes a loop, which reaches no separator: M0 to M1 to M0",
        ),
        ({"flows_to": "M1"}, {"flows_to": "M1"}, "makes a loop, which reaches no separator: M1 to M1"),
        ({"flows_to": "m1"}, {"separator_pressure": 9}, "has none named m1; did you mean M1?"),
        (
            {"flows_to": "M1", "separator_pressure": 9},
            {"separator_pressure": 9},
            "either separator_pressure or flows_to",
        ),
        ({}, {"separator_pressure": 9}, "either separator_pressure or flows_to"),
    ],
)
def test_every_manifold_must_lead_to_one_separator(first, second, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        settings_of(random_network(0), manifolds=[{"name": "M0", **first}, {"name": "M1", **second}])
