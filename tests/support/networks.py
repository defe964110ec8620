"""Made-up networks for the simulator's tests and benchmark."""

from pathlib import Path

import numpy as np

from advisor.settings.load import parse_settings
from advisor.simulate import bottomhole_pressure
from advisor.simulate.network.layout import DEFAULT_STEP_M
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case


def settings_of(document, folder=Path(), **simulator):
    return parse_settings({**document, "simulator": {**document.get("simulator", {}), **simulator}}, folder)


def network_of(document, **simulator):
    return NetworkSimulator(settings_of(document, **simulator))


def value_of(settings, lift_gas, flows):
    return settings.prices.value(lift_gas=lift_gas, oil=flows.oil, gas=flows.gas, water=flows.water).sum()


def repeated(document, times):
    """The field's wells and manifolds, `times` over."""
    wells, manifolds = [], []
    for copy in range(times):
        manifolds += [
            {**each, "name": f"{each['name']}-{copy}"} for each in document["simulator"]["manifolds"]
        ]
        for well in document["wells"]:
            flowlines = {f"{name}-{copy}": pipe for name, pipe in well["completion"]["flowlines"].items()}
            renamed = {
                "name": f"{well['name']}-{copy}",
                "manifold": f"{well['manifold']}-{copy}",
                "routes": [],
            }
            wells.append({**well, **renamed, "completion": {**well["completion"], "flowlines": flowlines}})
    return {**document, "wells": wells, "simulator": {**document["simulator"], "manifolds": manifolds}}


def random_network(seed, wells=8):
    """A metric field with chokes, hills, risers, deviated wells, and wells that barely flow or cannot."""
    rng = np.random.default_rng(seed)

    def pipe(lengths, diameters):
        length = rng.uniform(*lengths)
        rise = rng.choice([0, 1]) * rng.uniform(-0.3, 1) * min(length / 2, 150)
        return {"length": length, "diameter": rng.uniform(*diameters), "rise": float(rise)}

    def well(number):
        depth, manifold = rng.uniform(1200, 3500), f"M{number % 2}"
        kick_off = depth * rng.uniform(0.2, 0.9)
        length = kick_off + (depth - kick_off) * rng.uniform(1, 2)
        completion = {
            "reservoir_pressure": depth * rng.uniform(0.05, 0.11),
            "productivity_index": 10 ** rng.uniform(0, 1.7),
            "inflow": str(rng.choice(["straight-line", "vogel"])),
            "reservoir_temperature": 20 + 0.03 * depth,
            "wellhead_temperature": rng.uniform(25, 55),
            "survey": [[kick_off, kick_off], [length, depth]],
            "valve_depth": length * rng.uniform(0.6, 1),
            "tubing_diameter": float(rng.choice([50.7, 62.0, 76.0, 100.5])),
            "oil_api": rng.uniform(18, 42),
            "flowlines": {manifold: pipe((100, 6000), (75, 150))},
        }
        if rng.random() < 0.3:
            completion["choke_diameter"] = rng.uniform(15, 50)
        fluid = {"gor": 10 ** rng.uniform(1, 2.6), "water_cut_pct": rng.uniform(0, 95)}
        return {
            "name": f"W{number}",
            "min_rate": 0,
            "max_rate": 1e5,
            "manifold": manifold,
            **fluid,
            "completion": completion,
        }

    manifolds = [
        {"name": name, "separator_pressure": rng.uniform(5, 25), "pipe": pipe((50, 5000), (125, 250))}
        for name in ("M0", "M1")
    ]
    return {
        "field": {"units": "metric"},
        "prices": {"oil": 400},
        "limits": {"lift_gas": 3e4 * wells},
        "simulator": {"kind": "network", "manifolds": manifolds},
        "wells": [well(number) for number in range(wells)],
    }


def tied_back(document, seed, count=7):
    """A network's wells, spread over a binary tree of manifolds with one separator."""
    rng, wells = np.random.default_rng(seed), []
    manifolds = [
        {
            "name": f"T{number}",
            "pipe": {
                "length": rng.uniform(300, 4000),
                "diameter": rng.uniform(55, 80) * (len(document["wells"]) / (number + 1)) ** 0.45,
                "rise": rng.uniform(-30, 150),
            },
        }
        | ({"flows_to": f"T{(number - 1) // 2}"} if number else {"separator_pressure": 10.0})
        for number in range(count)
    ]
    for number, well in enumerate(document["wells"]):
        name, line = f"T{number % count}", well["completion"]["flowlines"][well["manifold"]]
        wells.append(
            well | {"manifold": name, "completion": well["completion"] | {"flowlines": {name: line}}}
        )
    return document | {"wells": wells, "simulator": document["simulator"] | {"manifolds": manifolds}}


def random_rates(seed, cases, wells=8):
    """From a trickle to the most a well takes, and none at all for one well in six."""
    rng = np.random.default_rng(seed)
    return 10 ** rng.uniform(3, 5, (cases, wells)) * (rng.random((cases, wells)) > 1 / 6)


def halving_moves_pct(document, allocations):
    """How far each flowing well's rate moves when the traverse takes steps half as long."""
    cases = [Case(rates) for rates in allocations]
    usual, finer = (
        np.concatenate([flows.oil for flows in network_of(document, step_length=step).simulate_batch(cases)])
        for step in (DEFAULT_STEP_M, DEFAULT_STEP_M / 2)
    )
    return 100 * abs(finer[usual > 0] / usual[usual > 0] - 1)


def ayoub_errors_pct(folder, **options):
    """Against Ayoub's measured bottom-hole pressures. The file gives no gas gravity."""
    names = (
        "oil_stb_d gas_mscf_d water_stb_d tubing_id_in depth_ft oil_api wellhead_f bottomhole_f wellhead_psia"
    )
    table = np.loadtxt(folder / "fbhp_ayoub_206.csv", delimiter=",", skiprows=1)
    wells = [dict(zip(names.split(), row, strict=True)) for row in table[:, :-1]]
    predicted = np.array([bottomhole_pressure(**well, gas_gravity=0.8, **options) for well in wells])
    return 100 * (predicted / table[:, -1] - 1)
