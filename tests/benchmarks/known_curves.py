"""Advice where the wells' curves are known: python -m tests.benchmarks.known_curves [PART ...]"""

import sys
import time
from collections import Counter

import numpy as np

from tests.support import fields
from tests.support.advice import RAW, advise, field_document, rates_of, smooth32_wells
from tests.support.few_moves import best_gain, random_field
from tests.support.table_fields import best_value, table_field

QUICK = RAW | {"trip_table": False}


def smooth32():
    counts, errors = [], []
    for gas in fields.SMOOTH32_GAS:
        field = fields.smooth32(gas)
        for seed in range(3):
            advice = advise(field_document(smooth32_wells(), gas, advice=QUICK), field.random_start(seed))
            counts.append(advice.simulations)
            errors.append(np.abs(rates_of(advice) - fields.optimum(field)).max())
    print(f"smooth32, {len(counts)} runs: at most {max(counts)} simulations and {max(errors):.2f} Mscf/d off")


def corners(count=300):
    stops, counts, gaps = Counter(), [], []
    for seed in range(count):
        document, start = table_field(seed)
        first = advise(document, start)
        # A second cycle starts at the optimum.
        stops.update([first.stop, advise(document, rates_of(first)).stop])
        counts.append(first.simulations)
        if document["wells"][0]["curve"]["interpolation"] == "linear":
            gaps.append(abs(first.value.recommended / best_value(document) - 1))
    print(f"{count} fields with flat tops, corners and water limits, each solved twice: {dict(stops)}")
    print(
        f"  at most {max(counts)} simulations; {len(gaps)} are linear, and at most {max(gaps):.1e} from an LP"
    )


def few_moves():
    shares = []
    for seed in range(60):
        document, sizes, start = random_field(seed, 10, moves := 2 + seed % 5, spare=0.1 * (seed % 2))
        shares.append(
            advise(document, start).value.gain
            / best_gain(sizes, start, document["limits"]["lift_gas"], moves)
        )
    print(f"max_moves of 2 to 6 on 60 fields of 10 wells: at least {min(shares):.3%} of enumeration's gain")
    seconds = []
    for most in (300, 5, 20):
        document, _, start = random_field(0, 300, most)
        began = time.process_time()
        advise(document, start)
        seconds.append(time.process_time() - began)
    print(
        "  on 300 wells, 5 and 20 moves take {:.1f} and {:.1f} times the time of all".format(
            *np.divide(seconds[1:], seconds[0])
        ),
        f"({seconds[0]:.2f} s)",
    )


PARTS = {part.__name__: part for part in (smooth32, corners, few_moves)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
