"""Our counts with the dissertation's settings, beside Tables 5.4 and 5.5 of Giuliani (2013).

python -m tests.benchmarks.dissertation [SCENARIO]...
"""

import sys

import numpy as np

from advisor.optimize import minimize
from tests.benchmarks.one_number import as_case, scenario
from tests.support.fields import optimum

PUBLISHED = {
    "direct-search": [8183, 22087, 40629, 70664, 116602, 196331, 339503, 517005, 819350, 1100179],
    "trust-region": [755, 4602, 5327, 7712, 7725, 6447, 5287, 4995, 4636, 4567],
}


def main(numbers):
    print("Evaluations to the stopping test, from one random start, and error (target: 1 Mscf/d).")
    print(f"{'scenario':>8}", *(f"{method:>16}{'published':>11}{'error':>8}" for method in PUBLISHED))
    for number in numbers:
        field = scenario(number)
        best, case, columns = optimum(field), as_case(field, seed=0), []
        for method, published in PUBLISHED.items():
            result = minimize(
                case.fun, case.x0, method, case.bounds, case.linear, 3_000_000, preset="dissertation"
            )
            columns.append(f"{result.nfev:16}{published[number - 1]:11}{np.abs(result.x - best).max():8.2f}")
        print(f"{number:8}", *columns, flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or range(1, 11))
