"""Black-box test fields, with optima computed from their formulas and not by the solver under test.

Apart from smooth32 and the curves read from reference data, every field here is made up.
"""

import csv
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize

import advisor.demo
from advisor.allocate.known_curves import KnownCurves
from advisor.allocate.memory import recall, remember
from advisor.allocate.problem import AllocationProblem, Bounds
from advisor.allocate.simulations import SimulationLog
from advisor.allocate.solve import allocate
from advisor.simulate.simulator import Flows, SimulationFailed, Simulator

PRICES = np.array([20.0, 2.0, -1.0])
LIFT_GAS_COST = 5.0
SMOOTH32_GAS = [2800 * 10 ** (k / 9) for k in range(10)]
SHAPES = ("log", "exponential", "rational", "pchip", "kinked", "s-shaped", "kick-off")
COUPLING_LAWS = ("quadratic", "trunk", "uneven", "neighbours")


@dataclass(frozen=True)
class Field:
    oil: Callable
    """Each well's oil at the reference pressure; wells run along the last axis."""
    ratios: np.ndarray
    """(wells, 3): oil, gas and water for one unit of oil."""
    lower: np.ndarray
    upper: np.ndarray
    gas: float
    back_pressure: Callable | None = None
    """(rates, flows at the reference pressure) -> (each well's share of those flows, pressures)"""
    manifolds: np.ndarray | None = None
    water: float | None = None
    prices: np.ndarray = field(default_factory=PRICES.copy)
    lift_gas_cost: float = LIFT_GAS_COST

    def simulate(self, rates):
        flows = self.oil(rates)[:, None] * self.ratios
        if self.back_pressure is None:
            return flows, None
        shares, pressures = self.back_pressure(rates, flows)
        return flows * shares[:, None], pressures

    def value(self, rates):
        return float((self.simulate(rates)[0] @ self.prices).sum() - self.lift_gas_cost * rates.sum())

    def water_rate(self, rates):
        return float(self.simulate(rates)[0][:, 2].sum())

    def even_start(self):
        span = self.upper - self.lower
        return self.lower + min(0.5, (self.gas - self.lower.sum()) / span.sum()) * span

    def usual_rates(self):
        """Equal, moderate rates. From here the gain is a few percent, so a share of it is a hard target."""
        return np.minimum(self.even_start(), self.lower + 0.1 * (self.upper - self.lower))

    def random_start(self, seed):
        extra = np.random.default_rng(seed).uniform(0, 1, self.lower.size) * (self.upper - self.lower)
        return self.lower + min(1.0, (self.gas - self.lower.sum()) / extra.sum() * (1 - 1e-12)) * extra

    def share_of_gain(self, rates, start, best):
        return (self.value(rates) - self.value(start)) / (self.value(best) - self.value(start))

    def allows(self, rates):
        room = np.concatenate([rates - self.lower, self.upper - rates, [self.gas - rates.sum()]])
        return bool(room.min() >= -1e-6)

    def best_ignoring_back_pressure(self, start):
        """The best rates if the pressures stayed as they are at the start."""
        shares = self.simulate(start)[0][:, 0] / self.oil(start)
        return _by_price(replace(self, oil=lambda rates: self.oil(rates) * shares, back_pressure=None))[0]

    def in_units(self, gas_unit, liquid_unit):
        """The same independent wells with every rate multiplied by its unit."""
        units = np.array([liquid_unit, gas_unit, liquid_unit])
        return replace(
            self,
            oil=lambda rates: self.oil(rates / gas_unit),
            ratios=self.ratios * units,
            lower=self.lower * gas_unit,
            upper=self.upper * gas_unit,
            gas=self.gas * gas_unit,
            prices=self.prices / units,
            lift_gas_cost=self.lift_gas_cost / gas_unit,
        )


class BlackBox(Simulator):
    """Shows a field's flows and nothing else, and records every call.

    `noise` differs from call to call. `error` is the same whenever the rates are, as a solver's tolerance
    leaves.
    """

    def __init__(
        self,
        field,
        *,
        pressures=True,
        manifolds=True,
        noise=0.0,
        error=0.0,
        decimals=None,
        failing=0.0,
        fails_at=None,
        batch_size=1,
        seed=0,
    ):
        self.field, self.noise, self.error, self.decimals = field, noise, error, decimals
        self.failing, self.fails_at, self.batch_size = failing, fails_at, batch_size
        self.pressures = pressures
        known = manifolds and field.manifolds is not None
        self.manifolds = [f"M{field.manifolds[i]}" if known else None for i in range(field.lower.size)]
        self.random = np.random.default_rng(seed)
        self.calls = []

    def simulate(self, case):
        rates = case.lift_gas
        self.calls.append(rates.copy())
        if self.random.random() < self.failing or (self.fails_at and self.fails_at(rates)):
            raise SimulationFailed("the made-up simulator gave up")
        flows, pressures = self.field.simulate(rates)
        flows = flows * (1 + self.noise * self.random.standard_normal((len(flows), 1)))
        if self.error:
            errors = [np.random.default_rng(zlib.crc32(rate.tobytes())).standard_normal(1) for rate in rates]
            flows = flows * (1 + self.error * np.array(errors))
        if self.decimals is not None:
            flows = flows.round(self.decimals)
        shown = () if pressures is None or not self.pressures else pressures
        return Flows(*flows.T, {f"M{index}": pressure for index, pressure in enumerate(shown)})

    def problem(self, start, tolerance=0.5, groups=(), **changes):
        """`groups` holds further limits on lift gas, as (members, ceiling)."""
        field, wells = self.field, self.field.lower.size
        gas, water = np.eye(4)[[3, 2]]
        limits = [(np.outer(members, gas), most) for members, most in [(np.ones(wells), field.gas), *groups]]
        limits += [] if field.water is None else [(np.tile(water, (wells, 1)), field.water)]
        prices = np.tile([*field.prices, -field.lift_gas_cost], (wells, 1))
        problem = AllocationProblem(
            weights=np.array([prices, *(weights for weights, _ in limits)]),
            ceilings=np.array([most for _, most in limits], dtype=float),
            bounds=Bounds(field.lower, field.upper),
            can_stop=np.zeros(wells, dtype=bool),
            switch_costs=np.zeros(wells),
            present=start,
            tolerance=tolerance,
        )
        return replace(problem, **changes)

    def solve(self, start, problem=None, budget=500, memory=None, **options):
        """As the daemon does it: a check of the memory or a look at the operating point, then the solver."""
        problem, log = problem or self.problem(start), SimulationLog(self, budget + 1, **options)
        recalled = recall(memory, log, problem)
        log.at(start, attempts=1)
        optimum = allocate(problem, KnownCurves.none(len(start)), self.manifolds, log, budget)
        self.log, self.memory = log, remember(log, optimum.surrogate.noise, recalled)
        return optimum


def value_of(optimum):
    return optimum.problem.totals(optimum.simulation.streams)[0]


def smooth32(gas):
    rows = _read(Path(advisor.demo.__file__).parent / "data" / "smooth32_wells.csv")
    c1, c2, c3, c4, gor, cut = (
        np.array([float(row[name]) for row in rows])
        for name in ("c1", "c2", "c3", "c4", "gor", "water_cut_pct")
    )
    water = cut / (100 - cut)
    return Field(
        oil=lambda q: (c1 + c2 * q + c3 * q**2 + c4 * np.log(q + 1)) / (1 + gor + water),
        ratios=np.column_stack([np.ones(32), gor, water]),
        lower=np.full(32, 80.0),
        upper=np.full(32, 4000.0),
        gas=gas,
    )


def independent(wells, shape, seed, gas_per_well=500.0):
    random = np.random.default_rng([seed, wells])
    size, knee = random.uniform(400, 2000, wells), random.uniform(150, 700, wells)
    natural = random.uniform(0, 0.3, wells)
    lift = _lift_curve(shape, knee, random)

    def oil(q):
        flow = size * np.maximum(natural + lift(q) - 3e-5 * q, 0.0)
        return flow * (q >= 0.5 * knee) if shape == "kick-off" else flow

    ratios = np.column_stack(
        [np.ones(wells), random.uniform(0.2, 0.8, wells), random.uniform(0.05, 1.5, wells)]
    )
    lower = np.full(wells, 0.0 if shape in ("s-shaped", "kick-off") else 50.0)
    return Field(oil, ratios, lower, np.full(wells, 4000.0), gas_per_well * wells)


def _lift_curve(shape, knee, random):
    if shape in ("pchip", "kinked"):
        knots = np.array([0, 0.3, 0.7, 1.3, 2.2, 3.5, 6, 12, 30])
        heights = knots / (1 + knots)
        table = (
            PchipInterpolator(knots, heights) if shape == "pchip" else lambda r: np.interp(r, knots, heights)
        )
        return lambda q: table(q / knee)
    power = random.uniform(2, 4, knee.size)
    return {
        "log": lambda q: 0.3 * np.log1p(4 * q / knee) - 1e-4 * q,
        "exponential": lambda q: -0.8 * np.expm1(-q / knee),
        "rational": lambda q: q / (q + knee),
        "kick-off": lambda q: q / (q + knee),
        "s-shaped": lambda q: 0.8 * q**power / (q**power + knee**power),
    }[shape]


def coupled(seed, gas_per_well=2000.0, shape="log", law="quadratic", wells=32, manifolds=3, strength=1.0):
    """Wells on manifolds whose pressure rises with the liquid and gas they carry."""
    base = independent(wells, shape, seed, gas_per_well)
    random = np.random.default_rng([seed, 1])
    manifold = random.permutation(np.arange(wells) % manifolds)
    members = 1.0 * (manifold == np.arange(manifolds)[:, None])
    sensitivity = random.uniform(0.6, 1.4, wells) * 0.11 * strength
    if law == "uneven":
        members = members * random.uniform(0.4, 1.6, wells)
    if law == "trunk":
        members = members + 0.2
    if law == "neighbours":
        members, manifold = (
            np.roll(np.eye(wells), 1, axis=0) + np.roll(np.eye(wells), -1, axis=0),
            np.arange(wells),
        )
    capacity = members.sum(axis=1) * random.uniform(2200, 3000, len(members))

    def back_pressure(rates, flows):
        weight = 0.5 * (flows[:, 0] + flows[:, 2]) + flows[:, 1]
        rise = np.zeros(len(members))
        for _ in range(200):
            shares = np.exp(-sensitivity * rise[manifold])
            load = members @ (weight * shares + rates) / capacity
            settled = 2 * load**2 if law != "trunk" else 4 * (np.sqrt(1 + 1.5 * load**2) - 1)
            if np.abs(settled - rise).max() < 1e-13:
                break
            rise += 0.7 * (settled - rise)
        return shares, None if law == "neighbours" else 100 + 50 * rise

    return replace(base, back_pressure=back_pressure, manifolds=None if law == "neighbours" else manifold)


def with_binding_water(field, best):
    return replace(field, water=0.95 * field.water_rate(best))


def from_tables(tables, gas, interpolation):
    """Oil alone is the objective. A well gives nothing below its table's first point."""
    curves = [
        PchipInterpolator(q, oil)
        if interpolation == "pchip"
        else lambda r, q=q, oil=oil: np.interp(r, q, oil)
        for q, oil in tables
    ]
    first, last = np.array([(q[0], q[-1]) for q, _ in tables]).T
    return Field(
        oil=lambda q: np.stack([curve(q[..., i]) for i, curve in enumerate(curves)], axis=-1) * (q >= first),
        ratios=np.tile([1.0, 0.0, 0.0], (len(tables), 1)),
        lower=np.zeros(len(tables)),
        upper=last,
        gas=gas,
        prices=np.array([1.0, 0.0, 0.0]),
        lift_gas_cost=0.0,
    )


def buitrago(reference_data, gas):
    rows = _read(reference_data / "buitrago_6well.csv")
    tables = [
        np.array([(row["gas_mscfd"], row["oil_stbd"]) for row in rows if row["well"] == well], dtype=float).T
        for well in "123456"
    ]
    return from_tables(tables, gas, "linear")


def marlim(reference_data, gas, wells=8):
    """MARLIM3's tutorial well in Sm3/d, stretched into several."""
    rows = _read(reference_data / "marlim3_simulated_curve.csv")
    q, oil = np.array([(row["gas_sm3d"], row["oil_sm3d"]) for row in rows], dtype=float).T
    stretches = np.random.default_rng(0).uniform(0.5, 1.5, (wells, 2))
    return from_tables([(q * a, oil * b) for a, b in stretches], gas, "pchip")


def optimum(field):
    """The best rates, by a method that suits what is known of the field."""
    if field.back_pressure is None and field.water is None:
        priced = _by_price(field)[0]
        return priced if field.lower.size > 32 else max(priced, _by_enumeration(field), key=field.value)
    return _by_slsqp(field, _by_price(field)[0])


def gas_price(field):
    return _by_price(field)[1]


def _by_price(field):
    """Bisects on the price of gas. Exact for concave curves; for others, off by part of one well at most."""

    def demand(price):
        low, high, wells = field.lower, field.upper, np.arange(field.lower.size)
        for points in (400, 20, 20, 20, 20, 20):
            grid = np.linspace(low, high, points)
            profit = field.oil(grid) * (field.ratios @ field.prices) - (field.lift_gas_cost + price) * grid
            best = profit.argmax(axis=0)
            low, high = grid[np.maximum(best - 1, 0), wells], grid[np.minimum(best + 1, points - 1), wells]
        return grid[best, wells]

    if demand(0.0).sum() <= field.gas:
        return demand(0.0), 0.0
    cheap, dear = 0.0, 1e4 * abs(field.value(field.upper / 2)) / field.upper.sum()
    for _ in range(48):
        middle = (cheap + dear) / 2
        cheap, dear = (middle, dear) if demand(middle).sum() > field.gas else (cheap, middle)
    over, under = demand(cheap), demand(dear)
    return under + (over - under) * (field.gas - under.sum()) / (over.sum() - under.sum()), dear


def _by_enumeration(field, lots=1500):
    """Dynamic programming over equal lots of gas, which needs no concavity."""
    lot = (min(field.gas, field.upper.sum()) - field.lower.sum()) / lots
    rates = np.minimum(field.lower + lot * np.arange(lots + 1)[:, None], field.upper)
    profit = field.oil(rates) * (field.ratios @ field.prices) - field.lift_gas_cost * rates
    best, choices = np.zeros(lots + 1), []
    for well_profit in profit.T:
        left = np.lib.stride_tricks.sliding_window_view(np.append(np.full(lots, -np.inf), best), lots + 1)
        options = left[:, ::-1][:, : well_profit.argmax() + 1] + well_profit[: well_profit.argmax() + 1]
        best = options.max(axis=1)
        choices.append(options.argmax(axis=1))
    taken = []
    for choice in reversed(choices):
        taken.append(choice[lots - sum(taken)])
    return rates[taken[::-1], np.arange(field.lower.size)]


def _by_slsqp(field, start):
    scale, size = field.upper.mean() / 4, abs(field.value(start)) / 30
    limits = [
        {"type": "ineq", "fun": lambda z: field.gas / scale - z.sum(), "jac": lambda z: -np.ones(z.size)}
    ]
    if field.water is not None:
        limits.append({"type": "ineq", "fun": lambda z: 30 * (1 - field.water_rate(z * scale) / field.water)})
    found = minimize(
        lambda z: -field.value(z * scale) / size,
        start / scale,
        method="SLSQP",
        bounds=list(zip(field.lower / scale, field.upper / scale, strict=True)),
        constraints=limits,
        options={"ftol": 1e-10, "maxiter": 200},
    )
    return found.x * scale


def _read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
