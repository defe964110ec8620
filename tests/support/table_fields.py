"""Made-up fields of tabled wells with corners and flat tops, a third of them under a water limit."""

import numpy as np
from scipy.optimize import linprog

from tests.support.advice import RAW

_OIL_PRICE, _LEAST, _MOST = 60, 100, 2000


def table_field(seed):
    """The settings, and a start within the gas limit."""
    random, wells = np.random.default_rng([seed, 3]), []
    for index in range(random.integers(2, 13)):
        widths, slopes = random.uniform(120, 450, 4), np.sort(random.uniform(0.02, 1.2, 4))[::-1]
        curve = {
            "lift_gas": np.append(0, widths.cumsum()).round().tolist(),
            "oil": (50 + np.append(0, (widths * slopes).cumsum())).round(2).tolist(),
            "interpolation": ("linear", "pchip")[seed % 2],
        }
        fluid = {"water_cut_pct": float(random.integers(0, 80))}
        wells.append({"name": f"W{index}", "min_rate": _LEAST, "max_rate": _MOST, "curve": curve} | fluid)
    limits = {"lift_gas": float(len(wells) * random.choice([300, 700, 3000]))}
    if seed % 3 == 0:
        limits["water"] = 0.8 * sum(well["curve"]["oil"][-1] * _water_per_oil(well) for well in wells) + 1
    document = {"field": {"units": "field"}, "prices": {"oil": _OIL_PRICE}, "limits": limits, "wells": wells}
    return document | {"advice": RAW | {"trip_table": False}}, random.uniform(_LEAST, 300, len(wells))


def _water_per_oil(well):
    return well["water_cut_pct"] / (100 - well["water_cut_pct"])


def best_value(document):
    """Of linear tables, as a linear program in each well's gas and oil."""
    wells, limits = document["wells"], document["limits"]
    unit = np.eye(len(wells))
    rows, most = [np.append(np.ones(len(wells)), np.zeros(len(wells)))], [limits["lift_gas"]]
    rows.append(np.append(np.zeros(len(wells)), [_water_per_oil(well) for well in wells]))
    most.append(limits.get("water", 1e12))
    oil_bounds = []
    for own, well in zip(unit, wells, strict=True):
        rates, oil = np.array(well["curve"]["lift_gas"]), np.array(well["curve"]["oil"])
        slopes = np.diff(oil) / np.diff(rates)
        rows += [np.append(-slope * own, own) for slope in slopes]
        most += (oil[:-1] - slopes * rates[:-1]).tolist()
        oil_bounds.append((np.interp(_LEAST, rates, oil), oil[-1]))
    costs = np.repeat([0, -_OIL_PRICE], len(wells))
    return -linprog(costs, rows, most, bounds=[(_LEAST, _MOST)] * len(wells) + oil_bounds).fun
