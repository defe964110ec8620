"""What flows in a network: each well's stream, and their sums in the manifolds' pipes."""

from typing import NamedTuple

import numpy as np

from advisor.field.value import Array
from advisor.simulate.network.inflow import liquid_inflow
from advisor.simulate.pipeflow.black_oil import WellStream
from advisor.simulate.pipeflow.traverse import Rows

# Gives a manifold with no flow a fluid.
_TRACE = 1e-18


class OpenWells(NamedTuple):
    """Wells in SI, each on a route and at a lift-gas rate. One well may appear many times."""

    route: Rows
    lift_gas: Array
    reservoir_pa: Array
    vogel_below_pa: Array
    productivity: Array
    water_cut: Array
    gor: Array
    friction: Array
    hydrostatic: Array
    valve_m: Array
    # On a lift table: the true depth at which gas enters, over that for which the table was made.
    lifted_share: Array
    oil_gravity: Array
    water_gravity: Array
    gas_gravity: Array

    def take(self, rows: Rows) -> "OpenWells":
        return OpenWells._make(column[rows] for column in self)

    def stream(self, drawdown: Array) -> WellStream:
        """Drawdown is a share of the reservoir's pressure, from 0 to 1."""
        flowing = self.reservoir_pa * (1.0 - drawdown)
        liquid = liquid_inflow(flowing, self.reservoir_pa, self.vogel_below_pa, self.productivity)
        oil, water = liquid * (1.0 - self.water_cut), liquid * self.water_cut
        gravities = self.oil_gravity, self.water_gravity, self.gas_gravity
        return WellStream(oil, water, oil * self.gor, self.lift_gas, *gravities)


class Trunks(NamedTuple):
    """Manifolds, each with a column of `loads_of` to carry against the pressure at its outlet."""

    manifold: Rows
    outlet_pa: Array
    loads: Array

    def take(self, rows: Rows) -> "Trunks":
        return Trunks(self.manifold[rows], self.outlet_pa[rows], self.loads[:, rows])


NO_TRUNKS = Trunks(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros((7, 0)))


def loads_of(stream: WellStream) -> Array:
    """Seven rows that add up when streams join: the four rates, and each phase's rate times its gravity."""
    masses = stream.oil * stream.oil_gravity, stream.water * stream.water_gravity
    return np.stack([*stream[:4], *masses, (stream.gas + stream.lift_gas) * stream.gas_gravity])


def mixture(loads: Array) -> WellStream:
    oil, water, gas, lift_gas, oil_mass, water_mass, gas_mass = loads
    oil_gravity = (oil_mass + 0.85 * _TRACE) / (oil + _TRACE)
    water_gravity = (water_mass + _TRACE) / (water + _TRACE)
    gas_gravity = (gas_mass + 0.7 * _TRACE) / (gas + lift_gas + _TRACE)
    return WellStream(oil, water, gas, lift_gas, oil_gravity, water_gravity, gas_gravity)
