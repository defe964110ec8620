"""Lift tables and tied-back manifolds: the oil that advice finds, and the time and reliability of a solve.

python -m tests.benchmarks.lift_tables [optimum | speed | convergence | depth | diagnosis]...
"""

import os
import sys
import time
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from advisor.demo import network16
from advisor.settings.load import parse_settings
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case, Flows
from tests.support import networks
from tests.support.advice import RAW, advise
from tests.support.lift_tables import on_real_tables, real_sources, real_table
from tests.support.table_optimum import IndependentField, five_well_document, five_wells
from tests.support.traced_tables import depth_errors
from tests.support.valves import diagnosed, live

FOLDER = Path(os.environ["ADVISOR_REFERENCE_DATA"])
WELL, PIPE = real_sources(FOLDER)
SUPPLIES = (40_000, 150_000, 450_000)


def optimum():
    print("Oil of the advice, as a share of the best found independently (target: at least 99.5%)")
    table = real_table(FOLDER, "well_vfp.ecl")
    for label, pipe in (
        ("fixed pressure", None),
        ("a shared flowline", real_table(FOLDER, "flowl_b_vfp.ecl")),
    ):
        shares = []
        for wells in map(five_wells, range(6)):
            field = IndependentField(table, wells, pipe)
            for supply in SUPPLIES:
                document = five_well_document(wells, supply, WELL, pipe and PIPE) | {"advice": RAW}
                advice = advise(document, np.full(5, supply / 5))
                rates = np.array([[well.recommended for well in advice.wells]])
                shares.append(field.oil(rates)[0] / field.best_oil(supply))
        print(f"  {label}, {len(shares)} cases: least {min(shares):.2%}, median {np.median(shares):.2%}")


def solve_seconds(*documents):
    """Medians of CPU time, taken in turn."""
    simulators = [NetworkSimulator(parse_settings(document, FOLDER)) for document in documents]
    seconds = np.zeros((15, len(documents)))
    for row, rate in zip(seconds, np.linspace(2e4, 5e4, len(seconds)), strict=True):
        for place, (simulator, document) in enumerate(zip(simulators, documents, strict=True)):
            began = time.process_time()
            simulator.simulate(Case(np.full(len(document["wells"]), rate)))
            row[place] = time.process_time() - began
    return np.median(seconds, axis=0)


def speed():
    print("Time of a solve on tables, over that on built-in physics (target: at most 1)")
    for document in (network16.late_life(), networks.repeated(network16.late_life(), 10)):
        built_in, tubing, whole = solve_seconds(
            document, on_real_tables(document, FOLDER, True), on_real_tables(document, FOLDER, False)
        )
        count = len(document["wells"])
        print(f"  {count} wells: tubing on tables {tubing / built_in:.2f}, pipes too {whole / built_in:.2f}")
    print("Time for 160 wells over that for 16, on manifolds tied back to one separator (target: at most 12)")
    for label, many in (("three levels in both", 7), ("three levels and six", 63)):
        small = networks.tied_back(network16.late_life(with_routes=False), 0)
        large = networks.tied_back(networks.repeated(network16.late_life(with_routes=False), 10), 0, many)
        few_s, many_s = solve_seconds(small, large)
        print(f"  {label}: {many_s / few_s:.1f}")


def convergence():
    print("Solves that converge, on made-up fields of three levels with wells near death")
    for label, change in (
        ("built-in physics", lambda document: document),
        ("tubing on tables", lambda document: on_real_tables(document, FOLDER, True)),
        ("all on tables", lambda document: on_real_tables(document, FOLDER, False)),
    ):
        outcomes = []
        for seed in range(20):
            document = change(networks.tied_back(networks.random_network(seed, wells=14), seed))
            cases = [Case(rates) for rates in networks.random_rates(seed, 15, wells=14)]
            outcomes += NetworkSimulator(parse_settings(document, FOLDER)).simulate_batch(cases)
        print(f"  {label}: {sum(isinstance(each, Flows) for each in outcomes)} of {len(outcomes)}")


def depth():
    print("Error in oil of a table whose gas enters higher up, as a share of the sound well's oil")
    wells = product((2000, 2800), (0.3, 1.5), (20, 80), (150, 500))
    with TemporaryDirectory() as folder:
        errors = np.abs(
            [depth_errors(Path(folder), *inflow, water_cut_pct=cut, gor=gor) for *inflow, cut, gor in wells]
        )
    print(f"  {errors.size} cases: median {np.median(errors):.1%}, largest {errors.max():.1%}")


def diagnosis():
    began = time.process_time()
    for casing_psig in range(800, 1000, 10):
        diagnosed(live(casing_psig))
    print(f"CPU time to diagnose one well: {(time.process_time() - began) / 20:.3f} s")


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (optimum, speed, convergence, depth, diagnosis)}
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
