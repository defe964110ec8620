"""The best few moves, by trying every set of wells."""

from itertools import combinations

import numpy as np

from tests.support.advice import RAW, field_document, log_well

_VALUE_OF_OIL, _COST_OF_GAS, _LEAST, _MOST = 20.35, 5.0, 80.0, 4000.0


def random_field(seed, wells, most_moves, spare=0.0):
    """The settings, the wells' sizes and the start."""
    random = np.random.default_rng([seed, wells])
    sizes, start = random.uniform(80, 600, wells), random.uniform(150, 1200, wells).round()
    entries = [log_well(f"W{index}", size) for index, size in enumerate(sizes)]
    advice = RAW | {"max_moves": most_moves, "trip_table": False}
    return field_document(entries, float(start.sum() * (1 + spare)), advice=advice), sizes, start


def best_gain(sizes, start, gas, moves):
    """Each set shares its gas at equal slopes, found by bisection."""
    sets = np.array(list(combinations(range(len(sizes)), moves)))
    worth, now = _VALUE_OF_OIL * sizes[sets], start[sets]
    low, high = np.zeros((len(sets), 1)), np.full((len(sets), 1), 1e4)
    for _ in range(60):
        price = (low + high) / 2
        rates = np.clip(worth / (_COST_OF_GAS + price) - 1, _LEAST, _MOST)
        over = (rates - now).sum(axis=1, keepdims=True) > gas - start.sum()
        low, high = np.where(over, price, low), np.where(over, high, price)
    return (worth * np.log((rates + 1) / (now + 1)) - _COST_OF_GAS * (rates - now)).sum(axis=1).max()
