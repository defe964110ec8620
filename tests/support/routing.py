"""Small networks whose every routing can be tried."""

from itertools import product

import numpy as np

from advisor.demo import network16
from tests.support.advice import RAW, advise

QUICK = RAW | {"trip_table": False}


def eight_wells(seed):
    """Eight wells of the made-up late-life field, routed at random, with flowlines of random length."""
    random, document = np.random.default_rng(seed), network16.late_life()
    wells = []
    for index in random.choice(16, 8, replace=False):
        well = document["wells"][index]
        lines = {
            name: line | {"length": random.uniform(500, 4000)}
            for name, line in well["completion"]["flowlines"].items()
        }
        completion = well["completion"] | {"flowlines": lines}
        wells.append(well | {"manifold": str(random.choice(well["routes"])), "completion": completion})
    limits = {"lift_gas": document["limits"]["lift_gas"] / 2}
    return document | {"wells": wells, "limits": limits, "advice": QUICK}


def rerouted(document, manifolds):
    wells = [well | {"manifold": manifolds.get(well["name"], well["manifold"])} for well in document["wells"]]
    return document | {"wells": wells}


def best_by_enumeration(document):
    """The best value over every routing, each with its gas shared afresh."""
    names, routes = zip(*((well["name"], well["routes"]) for well in document["wells"]), strict=True)
    choices = (dict(zip(names, choice, strict=True)) for choice in product(*routes))
    return max(advise(rerouted(document, choice)).value.recommended for choice in choices)
