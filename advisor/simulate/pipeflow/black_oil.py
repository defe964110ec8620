"""Black-oil properties: what a stream of stock-tank oil, gas and water becomes at a pressure and temperature.

The correlations are written in their published units (psia, °F, scf/STB, cP, dyn/cm).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from advisor.field.units import UnitSystem
from advisor.field.value import Array
from advisor.simulate.pipeflow.si import ATMOSPHERE_PA, PA_PER_PSI, SCALES, STANDARD_KELVIN

WATER_KG_M3 = 999.0
AIR_KG_M3 = 1.225
_SCF_PER_STB = SCALES[UnitSystem.FIELD].gas_oil_ratio
_OIL_COMPRESSIBILITY_PER_PSI = 1e-5
# Dissolved gas has a corner at the bubble point, which would ripple a well's curve as it passes each
# step of a traverse. It is rounded over this share of the GOR on each side, and lowered by 6% at most.
_BUBBLE_POINT_ROUNDING = 0.25
# A trace of each phase keeps every ratio finite in a pipe that lacks one, or is at rest.
_TRACE_M3_S = 1e-14


class WellStream(NamedTuple):
    """Rates in standard m3/s. Produced gas can dissolve in the oil; lift gas stays free."""

    oil: Array
    water: Array
    gas: Array
    lift_gas: Array
    oil_gravity: Array
    water_gravity: Array
    gas_gravity: Array

    def take(self, rows: NDArray[np.intp] | slice) -> "WellStream":
        return WellStream._make(column[rows] for column in self)


class Phases(NamedTuple):
    """Liquid and free gas in place: m3/s, kg/m3, Pa s and N/m."""

    liquid_rate: Array
    gas_rate: Array
    liquid_density: Array
    gas_density: Array
    liquid_viscosity: Array
    gas_viscosity: Array
    tension: Array

    @property
    def no_slip_density(self) -> Array:
        mass = self.liquid_rate * self.liquid_density + self.gas_rate * self.gas_density
        return mass / (self.liquid_rate + self.gas_rate)


class Isotherm(NamedTuple):
    """The terms that do not depend on pressure. A traverse works them out once for all its points."""

    solubility: Array
    bubble_psia: Array
    swelling_heat: Array
    dead_oil_cp: Array
    dead_oil_tension: Array
    water_rate: Array
    water_cp: Array
    water_heat: Array
    ideal_gas_volume: Array
    z_a: Array
    z_b1: Array
    z_b2: Array
    z_b6: Array
    z_c: Array
    z_d: Array
    lee_k: Array
    lee_x: Array
    lee_y: Array


def gravity_of_api(api: Array) -> Array:
    return 141.5 / (131.5 + api)


def _fahrenheit(kelvin: Array) -> Array:
    return 1.8 * kelvin - 459.67


def _solubility(oil_gravity: Array, kelvin: Array) -> Array:
    return 10 ** (0.0125 * (141.5 / oil_gravity - 131.5) - 0.00091 * _fahrenheit(kelvin))


def bubble_point(gor: Array, oil_gravity: Array, gas_gravity: Array, kelvin: Array) -> Array:
    """Standing's bubble point in Pa, for a GOR in Sm3/Sm3."""
    psia = 18.2 * ((gor / _SCF_PER_STB / gas_gravity) ** 0.83 / _solubility(oil_gravity, kelvin) - 1.4)
    return np.maximum(psia * PA_PER_PSI, ATMOSPHERE_PA)


class BlackOil:
    """A stream's properties. Mass is conserved: densities come from masses and volumes."""

    def __init__(self, stream: WellStream) -> None:
        self._stream = stream
        self._oil = stream.oil + _TRACE_M3_S
        self._gor = stream.gas / self._oil / _SCF_PER_STB
        self._rounding = _BUBBLE_POINT_ROUNDING * self._gor + 1e-30
        self._gas_per_dissolved = self._oil * _SCF_PER_STB
        self._gas_kg_m3 = AIR_KG_M3 * stream.gas_gravity
        self._dead_mass = WATER_KG_M3 * (self._oil * stream.oil_gravity + stream.water * stream.water_gravity)
        self._swelling = np.sqrt(stream.gas_gravity / stream.oil_gravity)
        # Sutton's pseudo-critical point.
        self._critical_psia = 756.8 - 131.0 * stream.gas_gravity - 3.6 * stream.gas_gravity**2
        self._critical_rankine = 169.2 + 349.5 * stream.gas_gravity - 74.0 * stream.gas_gravity**2

    def isotherm(self, kelvin: Array) -> Isotherm:
        stream = self._stream
        rankine, fahrenheit = 1.8 * kelvin, _fahrenheit(kelvin)
        api = 141.5 / stream.oil_gravity - 131.5
        # Each fit is held to the range in which it behaves.
        warm = np.clip(fahrenheit, 60.0, 350.0)
        mobility = np.maximum(warm, 70.0) ** -1.163
        reduced = np.clip(rankine / self._critical_rankine, 1.2, 2.4)
        molar_mass = 28.97 * stream.gas_gravity
        lee_x = 3.5 + 986.0 / rankine + 0.01 * molar_mass
        bubble = bubble_point(self._gor * _SCF_PER_STB, stream.oil_gravity, stream.gas_gravity, kelvin)
        return Isotherm(
            solubility=_solubility(stream.oil_gravity, kelvin),
            bubble_psia=bubble / PA_PER_PSI,
            swelling_heat=1.25 * np.maximum(fahrenheit, 0.0),
            dead_oil_cp=10 ** np.minimum(10 ** (3.0324 - 0.02023 * api) * mobility, 5.0) - 1,
            dead_oil_tension=(1.17013 - 1.694e-3 * warm) * (38.085 - 0.259 * api),
            water_rate=stream.water * (0.99 + 1.33391e-4 * warm + 5.50654e-7 * warm**2),
            water_cp=np.exp(1.003 - 1.479e-2 * warm + 1.982e-5 * warm**2),
            water_heat=np.clip((fahrenheit - 74.0) / 206.0, 0.0, 1.0),
            ideal_gas_volume=kelvin * (ATMOSPHERE_PA / STANDARD_KELVIN),
            z_a=1.39 * np.sqrt(reduced - 0.92) - 0.36 * reduced - 0.101,
            z_b1=0.62 - 0.23 * reduced,
            z_b2=0.066 / (reduced - 0.86) - 0.037,
            z_b6=0.32 * 10 ** (9 - 9 * reduced),
            z_c=0.132 - 0.32 * np.log10(reduced),
            z_d=10 ** (0.3106 - 0.49 * reduced + 0.1824 * reduced**2),
            lee_k=1e-7 * (9.4 + 0.02 * molar_mass) * rankine**1.5 / (209.0 + 19.0 * molar_mass + rankine),
            lee_x=lee_x,
            lee_y=2.4 - 0.2 * lee_x,
        )

    def phases(self, pressure: Array, at: Isotherm, lift_gas: Array, nearby: Phases | None = None) -> Phases:
        """Viscosities and tension matter little and cost much, so those of a `nearby` state will do."""
        psia = pressure / PA_PER_PSI
        # Standing's dissolved gas and oil volume factor.
        saturated = self._stream.gas_gravity * ((psia / 18.2 + 1.4) * at.solubility) ** (1 / 0.83)
        rounding = np.maximum(self._rounding - np.abs(saturated - self._gor), 0.0)
        dissolved = np.minimum(saturated, self._gor) - rounding * rounding / (4.0 * self._rounding)
        oil_factor = 0.9759 + 1.2e-4 * (dissolved * self._swelling + at.swelling_heat) ** 1.2
        squeeze = 1.0 + _OIL_COMPRESSIBILITY_PER_PSI * np.maximum(psia - at.bubble_psia, 0.0)
        oil_rate = self._oil * oil_factor / squeeze
        liquid_rate = oil_rate + at.water_rate
        dissolved_gas = dissolved * self._gas_per_dissolved
        gas_factor = self._z_factor(psia, at) * at.ideal_gas_volume / pressure
        gas_density = self._gas_kg_m3 / gas_factor
        return Phases(
            liquid_rate,
            np.maximum((self._stream.gas - dissolved_gas + lift_gas) * gas_factor, _TRACE_M3_S),
            (self._dead_mass + dissolved_gas * self._gas_kg_m3) / liquid_rate,
            gas_density,
            *(
                nearby[4:]
                if nearby
                else _viscosities_and_tension(psia, at, dissolved, oil_rate / liquid_rate, gas_density)
            ),
        )

    def _z_factor(self, psia: Array, at: Isotherm) -> Array:
        """Brill and Beggs's fit to the Standing-Katz chart."""
        reduced = psia / self._critical_psia
        square = reduced * reduced
        decay = at.z_b1 * reduced + square * (at.z_b2 + at.z_b6 * square * square)
        z_factor: Array = (
            at.z_a + (1.0 - at.z_a) * np.exp(-np.minimum(decay, 50.0)) + at.z_c * reduced**at.z_d
        )
        return z_factor


def _viscosities_and_tension(
    psia: Array, at: Isotherm, dissolved: Array, oil_share: Array, gas_density: Array
) -> tuple[Array, Array, Array]:
    """Beggs and Robinson; Lee, Gonzalez and Eakin; Abdul-Majeed; Hough. Oil and water mix by volume."""
    oil_cp = 10.715 * (dissolved + 100.0) ** -0.515 * at.dead_oil_cp ** (5.44 * (dissolved + 150.0) ** -0.338)
    gas_viscosity = at.lee_k * np.exp(at.lee_x * np.minimum(1e-3 * gas_density, 0.6) ** at.lee_y)
    oil_tension = at.dead_oil_tension * (0.056379 + 0.94362 * np.exp(-3.8491e-3 * dissolved))
    cold = 75.0 - 1.108 * psia**0.349
    water_tension = np.maximum(cold + at.water_heat * (53.0 - 0.1048 * psia**0.637 - cold), 1.0)
    return (
        1e-3 * (at.water_cp + oil_share * (oil_cp - at.water_cp)),
        gas_viscosity,
        1e-3 * (water_tension + oil_share * (oil_tension - water_tension)),
    )


def phases_at(stream: WellStream, pressure: Array, kelvin: Array) -> Phases:
    fluid = BlackOil(stream)
    return fluid.phases(pressure, fluid.isotherm(kelvin), stream.lift_gas)


def gas_density(pressure: Array, kelvin: Array, gas_gravity: float) -> Array:
    none, one = np.zeros(1), np.ones(1)
    dry = WellStream(none, none, none, one, 0.85 * one, one, gas_gravity * one)
    return phases_at(dry, pressure, kelvin).gas_density
