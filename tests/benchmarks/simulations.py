"""How many simulations the per-well models need, beside general solvers that see only the total.

python -m tests.benchmarks.simulations [smooth32 | coupled | shapes | many_wells | next_cycle | peers]...
"""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tests.benchmarks._convergence import peers
from tests.support import fields
from tests.support.fields import BlackBox

HIDDEN = {"pressures": False, "manifolds": False}
GAS_PER_WELL = (2000, 400)
SEEDS = range(10, 15)


def counts(calls):
    return f"mean {np.mean(calls):.1f}, most {max(calls)} simulations"


def smooth32():
    calls, errors = [], []
    for gas in fields.SMOOTH32_GAS:
        field = fields.smooth32(gas)
        best = fields.optimum(field)
        for seed in range(10):
            box = BlackBox(field)
            errors.append(np.abs(box.solve(field.random_start(seed)).rates - best).max())
            calls.append(len(box.calls))
    print(f"smooth32: {np.sum(np.array(errors) <= 1)} of 100 within 1 Mscf/d, worst {max(errors):.2f}")
    print(f"  {counts(calls)} (target: 100 of 100, mean at most 20)")


def measure(name, cases, target="", **view):
    """Each case is a field, its best rates and a start."""
    calls, shares, sound = [], [], 0
    for seed, (field, best, start) in enumerate(cases):
        box = BlackBox(field, seed=seed, **view)
        result = box.solve(start)
        calls.append(len(box.calls))
        shares.append(field.share_of_gain(result.rates, start, best))
        sound += result.stop == "converged" and result.fits
    print(f"{name}: least share of the gain {min(shares):.4%}, {counts(calls)}")
    print(f"  {sound} of {len(cases)} converged within the limits", target and f"(target: {target})")


def coupled():
    made = [fields.coupled(seed, gas) for seed in SEEDS for gas in GAS_PER_WELL]
    cases = [(field, fields.optimum(field), field.usual_rates()) for field in made]
    naive = [
        f.share_of_gain(f.best_ignoring_back_pressure(start), start, best) for f, best, start in cases[::2]
    ]
    print(f"32 wells on 3 manifolds; ignoring back-pressure with ample gas gains {np.mean(naive):.0%}")
    measure("pressures shown", cases, "99.9%, mean at most 12")
    measure("pressures and manifolds hidden", cases, "99.9%, at most 150", **HIDDEN)
    measure("0.1% noise, 10% of calls failing", cases, "99%, at most 60", noise=1e-3, failing=0.1)
    limited = [(fields.with_binding_water(field, best), start / 2) for field, best, start in cases]
    measure(
        "binding water limit", [(f, fields.optimum(f), start) for f, start in limited], "99.9%, at most 60"
    )


def shapes():
    for shape in fields.SHAPES:
        made = [fields.independent(32, shape, seed, gas) for seed in SEEDS[:3] for gas in GAS_PER_WELL]
        measure(f"32 {shape} curves", [(field, fields.optimum(field), field.usual_rates()) for field in made])
    for law in fields.COUPLING_LAWS[1:]:
        made = [fields.coupled(SEEDS[0], gas, "exponential", law) for gas in GAS_PER_WELL]
        cases = [(field, fields.optimum(field), field.usual_rates()) for field in made]
        measure(f"{law} coupling, hidden", cases, **HIDDEN)


def rough_boxes():
    def cases(wells, shape):
        made = [fields.independent(wells, shape, seed, gas) for seed in range(10, 20) for gas in GAS_PER_WELL]
        return [(field, fields.optimum(field), field.usual_rates()) for field in made]

    measure("12 wells with corners", cases(12, "kinked"), "99.8%, at most 20")
    for shape in ("rational", "exponential"):
        measure(f"8 {shape} wells, repeatable errors of 0.02%", cases(8, shape), "99%, mean 15", error=2e-4)


def many_wells():
    costs = []
    for wells in (100, 1000):
        field = fields.independent(wells, "rational", SEEDS[0])
        start = field.usual_rates()
        measure(f"{wells} independent wells", [(field, fields.optimum(field), start)], "99.9%, at most 30")
        began = time.process_time()
        BlackBox(field).solve(start)
        seconds = time.process_time() - began
        tracemalloc.start()
        BlackBox(field).solve(start)
        costs.append(np.array([seconds, tracemalloc.get_traced_memory()[1]]))
        tracemalloc.stop()
    times, memory = costs[1] / costs[0]
    print(
        f"  10 times the wells: {times:.1f} times the time, {memory:.1f} times the memory (target: near 10)"
    )


def next_cycle():
    cases = [("smooth32", fields.smooth32(gas), {}) for gas in fields.SMOOTH32_GAS]
    for tight in (fields.coupled(seed, 400) for seed in SEEDS):
        cases += [("pressures shown", tight, {}), ("pressures hidden", tight, HIDDEN)]
    most = {}
    for name, field, view in cases:
        first_box = BlackBox(field, **view)
        first = first_box.solve(field.usual_rates())
        for share in (1.0, 0.95, 1.05):
            box = BlackBox(replace(field, gas=share * field.gas), **view)
            box.solve(first.rates, memory=first_box.memory)
            most[name, share == 1] = max(most.get((name, share == 1), 0), len(box.calls))
    for name in dict.fromkeys(name for name, _ in most):
        print(
            f"next cycle, {name}: {most[name, True]} unchanged, {most[name, False]} after 5% more or less gas"
        )
    print("  (target: 1, and at most 8)")


PARTS = {
    part.__name__: part for part in (smooth32, coupled, shapes, rough_boxes, many_wells, next_cycle, peers)
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
