"""Five wells on one lift table, and the most oil that they can give, found without the product."""

from itertools import product

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from tests.support.lift_tables import table_document, table_well

MAX_RATE = 200_000.0
SEPARATOR_BARA = 15.0
_GAS = np.linspace(0, MAX_RATE, 401)
_PRESSURES = np.linspace(SEPARATOR_BARA, 45, 16)


def five_wells(seed):
    """Rows of reservoir pressure, productivity, water cut and GOR. The last two are dead without lift."""
    rng = np.random.default_rng(seed)
    reservoir = np.append(rng.uniform(150, 200, 3), rng.uniform(95, 135, 2))
    cut = np.append(rng.uniform(0.05, 0.5, 3), rng.uniform(0.3, 0.7, 2))
    return np.column_stack([reservoir, rng.uniform(10, 50, 5), cut, rng.uniform(25, 70, 5)])


def five_well_document(wells, supply, source, pipe_source=None):
    entries = [
        table_well(f"W{n}", source, reservoir, productivity, 100 * cut, gor) | {"max_rate": MAX_RATE}
        for n, (reservoir, productivity, cut, gor) in enumerate(wells.tolist())
    ]
    manifold = {"name": "M", "separator_pressure": SEPARATOR_BARA}
    return table_document(entries, [manifold | ({"lift_table": pipe_source} if pipe_source else {})], supply)


class IndependentField:
    def __init__(self, table, wells, pipe=None):
        self._wells, self._pipe = wells, pipe
        pressures = _PRESSURES if pipe else _PRESSURES[:2]
        self._liquids = [
            RegularGridInterpolator(
                (_GAS, pressures),
                table.operating_point(*well[:2], pressures[None, :], *well[2:], _GAS[:, None]),
                bounds_error=False,
                fill_value=None,
            )
            for well in wells
        ]

    def oil(self, rates):
        """For each row of five rates."""
        _, _, cut, gor = self._wells.T
        pressure = np.full(len(rates), SEPARATOR_BARA)
        for _ in range(10 if self._pipe else 1):
            liquid = np.column_stack(
                [own((gas, pressure)) for own, gas in zip(self._liquids, rates.T, strict=True)]
            )
            oil, total = liquid @ (1 - cut) + 1e-9, liquid.sum(axis=1) + 1e-9
            if self._pipe:
                ratios = 1 - oil / total, liquid @ ((1 - cut) * gor) / oil
                pressure += 0.8 * (self._pipe(total, SEPARATOR_BARA, *ratios, rates.sum(axis=1)) - pressure)
        return oil

    def best_oil(self, supply):
        """Every way to share the gas in sixteenths, and then ever finer moves about the best few."""
        shares = np.array([row for row in product(range(17), repeat=4) if sum(row) <= 16])
        grid = np.minimum(np.column_stack([shares, 16 - shares.sum(axis=1)]) * supply / 16, MAX_RATE)
        moves, step = np.array(list(product((-1, 0, 1), repeat=5))), supply / 16
        leaders = grid[np.argsort(self.oil(grid))[-5:]]
        for _ in range(12):
            step *= 0.6
            tried = np.clip(leaders[:, None] + step * moves, 0, MAX_RATE)
            oil = self.oil(tried.reshape(-1, 5)).reshape(5, -1) * (tried.sum(axis=2) <= supply * (1 + 1e-12))
            leaders = tried[np.arange(5), oil.argmax(axis=1)]
        return oil.max()
