"""Starting and stopping wells, and routing, against exact answers."""

import sys

import numpy as np

from advisor.demo import network16
from tests.support.advice import advise
from tests.support.kick_off import best_value, kick_off_document
from tests.support.routing import QUICK, best_by_enumeration, eight_wells


def kick_off(fields=10):
    shortfalls = []
    for seed in range(fields):
        document = kick_off_document(seed, gas_per_well=150 + 50 * seed)
        shortfalls.append(1 - advise(document, np.zeros(56)).value.recommended / best_value(document))
    print(f"{fields} fields of 56 wells with kick-offs: at worst {max(shortfalls):.5%} short (target 0.01%)")


def routing_by_enumeration(fields=2):
    for seed in range(fields):
        document = eight_wells(seed)
        advice = advise(document, search_routing=True)
        found = advice.value.recommended + (advice.routing.extra_gain if advice.routing else 0)
        best = best_by_enumeration(document)
        print(
            f"8 wells, seed {seed}: {found:,.1f} in {advice.simulations} simulations;"
            f" all 256 routings give {best:,.1f} (target: the same)"
        )


def routing_of_network16():
    for name, document in (
        ("published", network16.published(with_routes=True)),
        ("late life", network16.late_life()),
    ):
        advice = advise(document | {"advice": QUICK}, search_routing=True)
        routing = advice.routing
        print(
            f"network16, {name}: {len(routing.moves)} valve moves gain {routing.extra_gain:,.0f} a day,"
            f" {routing.extra_gain / advice.value.recommended:.2%}, in {routing.simulations} simulations"
        )


PARTS = {part.__name__: part for part in (kick_off, routing_of_network16, routing_by_enumeration)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
