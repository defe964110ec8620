"""Made-up fields in which half the wells need a kick-off rate, and their optimum by dynamic programming."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from tests.support.advice import RAW, field_document

OIL_PRICE, GAS_COST = 20.0, 1.0


def kick_off_document(seed, wells=56, gas_per_well=350):
    """Smooth tables with whole-number corners; every well can stop its lift."""
    random = np.random.default_rng(seed)
    documents = []
    for index in range(wells):
        kick_off = int(random.integers(150, 700)) if index % 2 else 0
        natural = 0.0 if kick_off else random.uniform(0, 150)
        extra = np.array([0, 40, 100, 200, 350, 550, 800, 1200, 1700])
        oil = natural + random.uniform(200, 1200) * (1 - np.exp(-extra / random.uniform(150, 600)))
        curve = {"lift_gas": (kick_off + extra).tolist(), "oil": oil.tolist()}
        least = int(random.integers(40, 120))
        documents.append(
            {"name": f"W{index}", "min_rate": least, "max_rate": 1700, "can_stop_lift": True, "curve": curve}
        )
    prices = {"oil": OIL_PRICE, "lift_gas": GAS_COST}
    return field_document(documents, gas_per_well * wells, prices=prices, advice=RAW | {"trip_table": False})


def best_value(document):
    """Exact over whole-number rates, which on these curves is within a millionth of the optimum."""
    best = np.zeros(document["limits"]["lift_gas"] + 1)
    for well in document["wells"]:
        curve, rates = well["curve"], np.array([0, *range(well["min_rate"], well["max_rate"] + 1)])
        oil = PchipInterpolator(curve["lift_gas"], curve["oil"])(rates) * (rates >= curve["lift_gas"][0])
        with_well = np.full(len(best), -np.inf)
        for rate, value in zip(rates, OIL_PRICE * oil - GAS_COST * rates, strict=True):
            if rate < len(best):
                np.maximum(with_well[rate:], best[: len(best) - rate] + value, out=with_well[rate:])
        best = with_well
    return float(best[-1])
