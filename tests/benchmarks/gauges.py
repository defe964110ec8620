"""Gauges: how honest the steps are, which faults are named, two real records, and what 100 wells cost.

    python -m tests.benchmarks.gauges [errors] [faults] [real] [proof] [cost]

`faults`, `real` and `proof` need ADVISOR_REFERENCE_DATA. In `cost`, the made-up wells have a gas meter and a
downhole gauge archived every minute. A fresh process reads them over loopback, so memory and CPU are its own.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache, partial
from pathlib import Path
from statistics import mean

import numpy as np

from advisor.daemon.wiring import historian_for
from advisor.field.well_tests import WellTest
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle
from advisor.service.gauge_update import update_gauge_steps
from advisor.store.store import open_store
from tests.benchmarks.historian_reading import peak_megabytes
from tests.support.gauge_historian import ArrayHistorian, time_at
from tests.support.gauge_proofs import AppliedAdvice
from tests.support.gauge_records import GAUGE, RATE, START, TROUBLES, WELLS, MadeUpWell, trial
from tests.support.marlim_records import BAD_GAUGES, PRICES, TYPICAL_SHAPE, MarlimRecords
from tests.support.opcua_servers import plant_settings, well
from tests.support.real_gauge_records import petrobras_steps, rig_steps

SEEDS = 30
FIELD_SIZE = int(os.environ.get("WELLS", "100"))
# Two hours of cycles, so that one of them reads the gauges.
LATER_CYCLES, CYCLE_S = 8, 900
MINUTELY = MadeUpWell(days=61, rows_per_hour=60)
FIRST_CYCLE_S = START.timestamp() + 60 * 86400 + 300


def reference_data():
    return Path(os.environ["ADVISOR_REFERENCE_DATA"])


def errors():
    print("record: share of steps used, median error in bar, rms z of a step and of the slope")
    trials = {name: partial(trial, one) for name, one in WELLS.items()}
    trials |= {name: partial(trial, WELLS["usual"], trouble=one) for name, one in TROUBLES.items()}
    for name, run in trials.items():
        one = run(seeds=SEEDS)
        print(f"  {name}: {one.used_share:.0%}, {one.median_error:.2f}, {one.step_z:.2f}, {one.slope_z:.2f}")


def faults():
    for kind in (None, *BAD_GAUGES):
        named = bad = wrongly = 0
        for seed in range(SEEDS):
            records = MarlimRecords(reference_data(), seed, kind)
            faulty = set() if kind == "third_missing" else set(records.bad_wells)
            wells = {warning.split(":")[0] for warning in records.gauge_warnings}
            named, bad, wrongly = (
                named + len(wells & faulty),
                bad + len(faulty),
                wrongly + len(wells - faulty),
            )
        print(f"{kind or 'sound'}: {named} of {bad} bad gauges named, and {wrongly} sound ones")


def real():
    for hours in ((0, 24), (0, 16), (4, 24)):
        for step in petrobras_steps(reference_data(), *hours):
            found = step.left_out or f"{step.change:+.2f} ± {step.standard_error:.2f} bar"
            print(f"3W, hours {hours}: {found}")
    for run in ("fixed", "optimised"):
        for number in (1, 2, 3):
            steps = rig_steps(reference_data(), run, number)
            print(f"rig, {run}, well {number}: {len(steps)} steps")
            for step in steps:
                found = step.left_out or f"{step.change:+.2f} ± {step.standard_error:.2f} L/min"
                print(f"  {step.lift_gas_before:.2f} to {step.lift_gas_after:.2f} sL/min: {found}")


def proof():
    cases = {"gauges, 12 hours": [], "gauges, 2 days": [], "a round of tests": [], "both": []}
    for seed in range(SEEDS):
        applied = AppliedAdvice(MarlimRecords(reference_data(), seed))
        steps, tests = applied.steps(48), applied.tests()
        evidence = ((applied.steps(12), ()), (steps, ()), ((), tests), (steps, tests))
        for found, given in zip(cases.values(), evidence, strict=True):
            found.append((applied.proof(*given), applied.true_gain))
    for case, found in cases.items():
        known = [(one, true) for one, true in found if one.outcome not in ("untested", "partly_tested")]
        shares = np.array(
            [(one.realised / true, one.low <= true <= one.high) for one, true in known]
        ).reshape(-1, 2)
        print(
            f"{case}: {dict(Counter(one.outcome for one, _ in found))}; realised over true gain "
            f"{shares[:, 0].mean():.2f} ± {shares[:, 0].std():.2f}, range holds {shares[:, 1].mean():.0%}"
        )


@lru_cache(maxsize=FIELD_SIZE)
def _samples(number):
    """Rolled by a random time, so that some wells have stepped lately."""
    random = np.random.default_rng(number)
    rates = np.roll(MINUTELY.lift_gas(random), random.integers(len(MINUTELY.times_s)))
    return MINUTELY.samples(number, rates)


def _series(number, role):
    return _samples(number)[role]


def _settings(folder, url, with_gauges):
    curve = {"lift_gas": list(TYPICAL_SHAPE), "oil": [300 * share for share in TYPICAL_SHAPE.values()]}
    completion = {"reservoir_pressure": 200, "productivity_index": 7}
    roles = ("measured", GAUGE) if with_gauges else ("measured",)
    keys = {"min_rate": 5000, "max_rate": 5 * RATE, "gor": 80, "curve": curve, "completion": completion}
    wells = [well(f"W{n}", {role: f"W{n}.{role}" for role in roles}, **keys) for n in range(FIELD_SIZE)]
    historian = {"gauge_timeout": "3h", "stale_after": "never"}
    sections = {
        "field": {"units": "metric"},
        "prices": PRICES,
        "limits": {"lift_gas": 1.1 * RATE * FIELD_SIZE},
    }
    return plant_settings(Path(folder), url, wells, historian, **sections)


def _tests():
    random = np.random.default_rng(0)
    return [
        WellTest(
            well=f"W{number}",
            time=time_at(FIRST_CYCLE_S - (30 * month + 1 + number % 28) * 86400),
            lift_gas=RATE * (1 + 0.025 * random.standard_normal()),
            oil=300 * (1 + 0.08 * random.standard_normal()),
        )
        for number in range(FIELD_SIZE)
        for month in range(6)
    ]


def _cycle_seconds(settings, store, number):
    now, began = time_at(FIRST_CYCLE_S + number * CYCLE_S), time.process_time()
    advice = Cycle(settings, store, historian_for(settings, store), Trigger.SCHEDULE, clock=lambda: now).run()
    assert advice.status != "failed", advice.summary
    return time.process_time() - began


def _measure(url):
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        gauged, plain = _settings(one, url, True), _settings(other, url, False)
        with open_store(gauged) as store, open_store(plain) as plain_store:
            now, began = time_at(FIRST_CYCLE_S), time.process_time()
            for each in (store, plain_store):
                each.well_tests.upsert(_tests(), now)
            assert update_gauge_steps(gauged, store, historian_for(gauged, store), now, lambda: False) == ()
            print(
                f"first reading of {FIELD_SIZE} wells: {time.process_time() - began:.0f} s of CPU, "
                f"{peak_megabytes():.0f} MB (target: 500), {len(store.gauge_steps.read(gauged))} steps"
            )
            # In turns, since the machine's speed wanders.
            pairs = [
                (_cycle_seconds(gauged, store, number), _cycle_seconds(plain, plain_store, number))
                for number in range(LATER_CYCLES + 1)
            ][1:]
    with_gauges, without = (mean(column) for column in zip(*pairs, strict=True))
    print(
        f"later cycles: {with_gauges:.2f} s of CPU against {without:.2f} s without gauges, ratio "
        f"{with_gauges / without:.2f} (target: at most 2); the slowest {max(pairs)[0] / without:.2f}"
    )


def cost():
    with ArrayHistorian() as server:
        for number in range(FIELD_SIZE):
            server.add(f"W{number}.SP", RATE)
            for role, live in (("measured", RATE), (GAUGE, 150.0)):
                server.add(f"W{number}.{role}", live)
                server.archive[f"W{number}.{role}"] = partial(_series, number, role)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(_measure, server.url).result()


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (errors, faults, real, proof, cost)}
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
