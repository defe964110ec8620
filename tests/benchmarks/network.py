"""The network simulator's accuracy and speed, and the solver on network16.

python -m tests.benchmarks.network [pressure | steps | speed | starts | late-life]...
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, brentq, minimize

from advisor.demo import network16
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.simulator import Case
from tests.support import networks
from tests.support.advice import RAW, advise

STARTS = 15


def pressure():
    folder = Path(os.environ["ADVISOR_REFERENCE_DATA"])
    print("Bottom-hole pressure, 206 measured wells, gas gravity 0.8 (target: default at most 5.5%)")
    for correlation in CORRELATIONS:
        errors = networks.ayoub_errors_pct(folder, correlation=correlation)
        print(f"  {correlation:15} mean absolute error {abs(errors).mean():.2f}%, bias {errors.mean():+.1f}%")


def random_starts(document, count):
    """Uniform within the wells' ranges, and shrunk towards their minimums to fit the gas."""
    least, most = np.array([(well["min_rate"], well["max_rate"]) for well in document["wells"]]).T
    extra = np.random.default_rng(0).uniform(0, most - least, (count, len(least)))
    spare = document["limits"]["lift_gas"] - least.sum()
    return least + extra * np.minimum(0.999 * spare / extra.sum(axis=1, keepdims=True), 1)


def steps():
    print("Change in a flowing well's rate when the step is halved (target: under 0.1%)")
    for document in (network16.published(), network16.late_life()):
        moves = networks.halving_moves_pct(document, random_starts(document, 30))
        print(f"  {document['field']['name']}, 30 random allocations: at most {moves.max():.3f}%")
    fields = [(networks.random_network(seed), networks.random_rates(seed, 8)) for seed in range(30)]
    moves = np.concatenate([networks.halving_moves_pct(*field) for field in fields])
    print(
        f"  30 made-up fields with wells near death: median {np.median(moves):.3f}%,"
        f" {np.mean(moves < 0.1):.1%} of {len(moves):,} rates under 0.1%"
    )


def peer_solvers(document, flows, rates):
    """The same wells in pyrestoolbox: tubing alone, with the lift gas added to the GOR."""
    from pyrestoolbox import nodal, oil

    tubing = nodal.Completion(tid=3.0, length=8858, tht=122, bht=194)
    wells = []
    for well, oil_rate, lift_gas in zip(document["wells"], flows.oil, rates, strict=True):
        completion, solution_gor = well["completion"], 5.615 * well["gor"]
        common = {
            "thp": 14.5 * flows.manifold_pressures[well["manifold"]],
            "completion": tubing,
            "vlpmethod": "HB",
            "well_type": "oil",
            "oil_pvt": oil.OilPVT(api=30, sg_sp=0.7, pb=2000, rsb=min(solution_gor, 500)),
            "gor": solution_gor + 5.615 * lift_gas / oil_rate,
            "wc": well["water_cut_pct"] / 100,
            "gsg": 0.7,
        }
        wells.append(
            (common, 14.5 * completion["reservoir_pressure"], completion["productivity_index"] / 2.306)
        )

    def operating_points():
        for common, psia, _ in wells:
            nodal.operating_point(
                reservoir=nodal.Reservoir(psia, 194, k=100, h=100, re=1500, rw=0.35), **common
            )

    def bare_root(common, psia, productivity):
        def shortfall(liquid):
            return nodal.fbhp(qt_stbpd=liquid, **common) - psia + liquid / productivity

        return brentq(shortfall, 200, psia * productivity, rtol=1e-6)

    return operating_points, lambda: [bare_root(*well) for well in wells]


def least_cpu_seconds(jobs, rounds=7):
    """The jobs take turns, so that a busy spell slows them all."""
    seconds = np.zeros((rounds, len(jobs)))
    for turn, index in np.ndindex(seconds.shape):
        start = time.process_time()
        jobs[index]()
        seconds[turn, index] = time.process_time() - start
    return seconds.min(axis=0)


def speed():
    for document in (network16.published(), network16.late_life()):
        small, large = networks.network_of(document), networks.network_of(networks.repeated(document, 10))
        rates = np.full(16, document["limits"]["lift_gas"] / 16)
        jobs = [
            lambda small=small, rates=rates: small.simulate(Case(rates)),
            lambda large=large, rates=rates: large.simulate(Case(np.tile(rates, 10))),
            lambda small=small, rates=rates: small.simulate_batch([Case(rates)] * 32),
            *peer_solvers(document, small.simulate(Case(rates)), rates),
        ]
        ours, tenfold, batch, operating_points, bare_roots = least_cpu_seconds(jobs)
        print(f"Time of one solve of {document['field']['name']}, as a ratio to")
        print(
            f"  16 calls of pyrestoolbox's operating_point: {ours / operating_points:.2f} (target: at most 1)"
        )
        print(f"  16 bare root searches on its compiled fbhp: {ours / bare_roots:.2f} (target: at most 1)")
        print(f"  160 wells take {tenfold / ours:.1f} times as long as 16 (target: at most 12)")
        print(f"  a batch of 32 cases takes {batch / ours:.1f} times as long as one")


def best_by_gradients(document):
    """A reference found without our solver: SLSQP on finite differences."""
    settings, network = networks.settings_of(document), networks.network_of(document)
    scale, gas = 1e4, document["limits"]["lift_gas"]

    def loss_and_gradient(scaled):
        points = scale * scaled + np.vstack([np.zeros(16), np.eye(16)])
        flows = network.simulate_batch([Case(rates) for rates in points])
        values = np.array([networks.value_of(settings, *pair) for pair in zip(points, flows, strict=True)])
        return -values[0] / scale, values[0] - values[1:]

    bounds = [(well.min_rate / scale, well.max_rate / scale) for well in settings.wells]
    supply = LinearConstraint(np.ones(16), ub=gas / scale)
    start = np.full(16, gas / 16 / scale)
    found = minimize(
        loss_and_gradient, start, jac=True, method="SLSQP", bounds=bounds, constraints=supply, tol=1e-9
    )
    return -found.fun * scale, found.x.sum() * scale


def from_random_starts(document):
    document = {**document, "advice": {**RAW, "trip_table": False}}
    reference, gas = best_by_gradients(document)
    runs = [advise(document, start) for start in random_starts(document, STARTS)]
    values, counts = np.array([run.value.recommended for run in runs]), [run.simulations for run in runs]
    best = max(reference, values.max())
    print(f"{document['field']['name']}: best value {best:,.0f}, with {gas:,.0f} Sm3/d of lift gas")
    print(f"  within 0.01%: {np.sum(values >= best * (1 - 1e-4))} of {STARTS} (target: all)")
    print(f"  largest gap {1 - values.min() / best:.1e}")
    print(f"  simulations: mean {np.mean(counts):.1f}, most {max(counts)} (target: at most 40)")
    return best


def starts():
    best = from_random_starts(network16.published())
    print(f"  {best / network16.PUBLISHED_VALUE - 1:+.1%} on the published {network16.PUBLISHED_VALUE:,}")
    for change, simulator in assumptions_varied().items():
        settings = networks.settings_of(network16.published(), **simulator)
        flows = networks.NetworkSimulator(settings).simulate(Case(np.zeros(16)))
        value = networks.value_of(settings, np.zeros(16), flows)
        print(f"  with no lift gas and {change}: {value:,.0f}, {len(flows.dead)} wells dead")


def assumptions_varied():
    manifolds = network16.published()["simulator"]["manifolds"]
    return {
        f"separators at {bara} bara": {
            "manifolds": [{**each, "separator_pressure": bara} for each in manifolds]
        }
        for bara in (15, 25)
    } | {"drift-flux in the tubing": {"tubing_correlation": "drift-flux"}}


def late_life():
    from_random_starts(network16.late_life(with_routes=False))


if __name__ == "__main__":
    PARTS = {"pressure": pressure, "steps": steps, "speed": speed, "starts": starts, "late-life": late_life}
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
