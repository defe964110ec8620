"""A family of well curves from the product's own physics, and those of it that could be a given well.

data/physical_shapes.csv holds made-up wells, drawn at random over the usual range of gas lift and solved by
the network simulator. `python -m advisor.model.physical_shapes` writes it again.

Scaling a well's productivity and the area of its tubing by s scales its curve on both axes: s L(q / s). Each
well of the family is so scaled to pass through the real well's lift gas and liquid. It is the likelier, the
less scaling that takes and the nearer its water cut and GOR are.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from advisor.field.units import Quantity, UnitSystem
from advisor.field.value import Array
from advisor.model.evidence import WellEvidence
from advisor.settings.load import parse_settings
from advisor.simulate.network.simulator import NetworkSimulator

FILE = Path(__file__).with_name("data") / "physical_shapes.csv"
RATES_SM3_D = np.geomspace(250, 1e6, 37)
_CORRELATIONS = ("drift-flux", "hagedorn-brown", "drift-flux", "beggs-brill")
_WELLS_EACH = 200
# Nobody lifts a well that gains less than this factor from it.
_LEAST_UPLIFT = 1.1
# The standard deviations of log scale, of the water cut and of log GOR between wells that are alike.
_SCALE_SPREAD, _CUT_SPREAD, _GOR_SPREAD = 0.6, 0.3, 0.8
# No well is run for long at less than this share of its best flow.
LEAST_FLOW = 0.25


@cache
def _family() -> tuple[Array, Array, Array, Array]:
    """Each well's water cut, GOR, liquid at each rate and log liquid over lift gas, in metric units."""
    table = np.loadtxt(FILE, delimiter=",", ndmin=2)
    return table[:, 0] / 100, table[:, 1], table[:, 2:], np.log((table[:, 2:] + 1e-9) / RATES_SM3_D)


def _liquid_at(liquid: Array, positions: Array) -> Array:
    """Row by row, between the family's rates, which are numbered from 0."""
    positions = np.clip(positions, 0, liquid.shape[1] - 1)
    below = np.minimum(positions.astype(int), liquid.shape[1] - 2)
    low, high = (liquid[np.arange(len(liquid))[:, None], below + side] for side in (0, 1))
    return np.asarray(low + (positions - below) * (high - low))


def physical_curves(known: WellEvidence, oil: float, most: int) -> tuple[Callable[[Array], Array], Array]:
    """Curves that give this oil at the well's usual rate, as (curves, rates), and the chance of each."""
    (cuts, gors, liquid, ratios), units, (gas, water) = _family(), known.settings.field.units, known.per_oil
    to_gas, to_liquid, to_gor = (
        units.factor_to(UnitSystem.METRIC, quantity)
        for quantity in (Quantity.GAS_RATE, Quantity.LIQUID_RATE, Quantity.GAS_OIL_RATIO)
    )
    usual, spacing = max(known.usual_rate, 1e-3 * known.top_rate), np.log(RATES_SM3_D[1] / RATES_SM3_D[0])
    # The highest rate at which each has the well's ratio of liquid to lift gas.
    excess = ratios + np.log(usual * to_gas / (oil * (1 + water) * to_liquid))
    last = np.minimum(len(RATES_SM3_D) - 1 - (excess[:, ::-1] > 0).argmax(axis=1), len(RATES_SM3_D) - 2)
    last = np.where((excess > 0).any(axis=1), last, excess.argmax(axis=1).clip(max=len(RATES_SM3_D) - 2))
    before, after = (excess[np.arange(len(last)), last + side] for side in (0, 1))
    positions = last + np.clip(before / np.maximum(before - after, 1e-9), 0, 1)
    flow = np.maximum(_liquid_at(liquid, positions[:, None])[:, 0], 1e-9)

    misfit = np.minimum(np.maximum(-before, after), 3).clip(0) / 0.1
    misfit = np.hypot(misfit, np.log(oil * (1 + water) * to_liquid / flow) / _SCALE_SPREAD)
    misfit = np.hypot(misfit, (cuts - water / (1 + water)) / _CUT_SPREAD)
    if gas > 0:
        misfit = np.hypot(misfit, np.log(gas / units.gas_per_gor * to_gor / gors) / _GOR_SPREAD)
    misfit[flow < LEAST_FLOW * liquid.max(axis=1)] = np.inf
    kept = np.argsort(misfit, kind="stable")[:most]
    kept = kept[np.isfinite(misfit[kept])]
    shapes = oil * liquid[kept] / flow[kept, None]

    def oil_at(rates: Array) -> Array:
        return _liquid_at(shapes, positions[kept, None] + np.log(np.maximum(rates, 1e-300) / usual) / spacing)

    # Heavy tails, so that a well unlike any of the family still gets many curves.
    return oil_at, softmax(-4 * np.log1p(misfit[kept] ** 2 / 6))


def draw_wells(seed: int, count: int = _WELLS_EACH) -> Array:
    """Rows of the file: the first `count` wells of one correlation, but for those that need no lift."""
    wells = [_random_well(np.random.default_rng([seed, index]), f"W{index}") for index in range(count)]
    pressures = np.array([well.pop("separator_pressure") for well in wells])
    manifolds = [{"name": "M", "separator_pressure": 1.0}]
    document = {"field": {"units": "metric"}, "prices": {"oil": 1}, "limits": {"lift_gas": 1}, "wells": wells}
    document["simulator"] = {
        "kind": "network",
        "manifolds": manifolds,
        "tubing_correlation": _CORRELATIONS[seed],
    }
    rows = np.repeat(np.arange(count), len(RATES_SM3_D))
    network = NetworkSimulator(parse_settings(document, Path()))
    flows = network.solve_wells(rows, np.tile(RATES_SM3_D, count), pressures[rows])
    liquid = (flows.oil + flows.water).reshape(count, -1)
    table = np.column_stack([[(well["water_cut_pct"], well["gor"]) for well in wells], liquid])
    return np.asarray(table[liquid.max(axis=1) > np.maximum(_LEAST_UPLIFT * liquid[:, 0], 5.0)])


def _random_well(random: np.random.Generator, name: str) -> dict[str, Any]:
    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    depth, tubing = random.uniform(1000, 3500), float(random.choice([50.7, 62.0, 76.0, 100.5]))
    completion = {
        "depth": depth,
        "valve_depth": depth * random.uniform(0.6, 0.98),
        "reservoir_pressure": depth * random.uniform(0.05, 0.105),
        "productivity_index": log_uniform(1.5, 40) * (tubing / 70) ** 2,
        "inflow": str(random.choice(["straight-line", "vogel"])),
        "reservoir_temperature": 20 + 0.028 * depth,
        "wellhead_temperature": random.uniform(25, 45) + 0.007 * depth,
        "tubing_diameter": tubing,
        "oil_api": random.uniform(18, 42),
        "gas_gravity": random.uniform(0.62, 0.85),
        "flowlines": {"M": {"length": log_uniform(20, 3000), "diameter": tubing * random.uniform(1.1, 1.7)}},
    }
    fluid = {"gor": round(log_uniform(15, 200)), "water_cut_pct": round(random.uniform(0, 92))}
    well = {"name": name, "min_rate": 0, "max_rate": 1e6, "manifold": "M", "completion": completion}
    return well | fluid | {"separator_pressure": random.uniform(6, 30)}


if __name__ == "__main__":
    heading = "Made-up wells: water cut in %, GOR, and liquid in Sm3/d at each rate of physical_shapes.py"
    np.savetxt(
        FILE, np.vstack([draw_wells(seed) for seed in range(len(_CORRELATIONS))]), "%.4g", ",", header=heading
    )
