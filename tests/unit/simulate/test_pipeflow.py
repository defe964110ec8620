"""The physics of one pipe, against the `fluids` package, closed forms and published tables."""

import fluids
import numpy as np
import pytest
from fluids.two_phase import Beggs_Brill
from fluids.two_phase_voidage import Woldesemayat_Ghajar

from advisor.simulate.network.inflow import liquid_inflow
from advisor.simulate.pipeflow.beggs_brill import BLEND, beggs_brill
from advisor.simulate.pipeflow.black_oil import (
    AIR_KG_M3,
    WATER_KG_M3,
    BlackOil,
    Phases,
    WellStream,
    bubble_point,
)
from advisor.simulate.pipeflow.choke import DISCHARGE_COEFFICIENT, choke_inlet_pressure
from advisor.simulate.pipeflow.correlations import CORRELATIONS
from advisor.simulate.pipeflow.drift_flux import drift_flux
from advisor.simulate.pipeflow.pipe import Pipe, darcy_friction
from advisor.simulate.pipeflow.si import GRAVITY, PA_PER_PSI


def stream_of(oil=0.0, water=0.0, gas=0.0, lift_gas=0.0, gravities=(0.85, 1.0, 0.7)):
    """Rates in Sm3/d."""
    rates = [np.array([rate / 86400]) for rate in (oil, water, gas, lift_gas)]
    return WellStream(*rates, *(np.array([gravity]) for gravity in gravities))


def phases_of(stream, pressure, kelvin):
    fluid = BlackOil(stream)
    return fluid.phases(np.atleast_1d(pressure), fluid.isotherm(np.array([kelvin])), stream.lift_gas)


def flow(liquid_velocity, gas_velocity, degrees, gas_density=30.0, diameter=0.1, friction=1.0):
    """(pressure, phases, pipe) of turbulent flow at these superficial velocities."""
    ones, area = np.ones_like(liquid_velocity * gas_velocity), np.pi / 4 * diameter**2
    properties = [800.0, gas_density, 5e-4, 1.5e-5, 0.02]
    phases = Phases(
        area * liquid_velocity * ones, area * gas_velocity * ones, *(x * ones for x in properties)
    )
    pipe = Pipe(*(x * ones for x in (diameter, area, 2e-4, np.sin(np.radians(degrees)), friction)))
    return 4e6 * ones, phases, pipe


def as_fluids_takes_it(phases, pipe, row):
    gas = phases.gas_rate[row] * phases.gas_density[row]
    mass = gas + phases.liquid_rate[row] * phases.liquid_density[row]
    densities = {"rhol": phases.liquid_density[row], "rhog": phases.gas_density[row]}
    return {"m": mass, "x": gas / mass, **densities, "sigma": phases.tension[row], "D": pipe.diameter[row]}


@pytest.mark.parametrize("degrees", [-3, 0, 5, 45, 90])
def test_beggs_brill_agrees_with_fluids_in_every_flow_pattern(degrees):
    rng = np.random.default_rng(0)
    liquid, gas = 10 ** rng.uniform(-2.3, 0.7, 600), 10 ** rng.uniform(-0.5, 1.4, 600)
    pressure, phases, pipe = flow(liquid, gas, degrees)
    rest = {"mul": 5e-4, "mug": 1.5e-5, "P": 4e6, "angle": degrees, "roughness": 2e-5}
    theirs = np.array([Beggs_Brill(**as_fluids_takes_it(phases, pipe, row), **rest) for row in range(600)])
    # fluids lets the holdup pass 1 in slow uphill flow, and so a gradient pass that of a full pipe.
    physical = (theirs < 0.99 * 800 * GRAVITY * pipe.slope) | (liquid + gas > 2) | (degrees <= 0)
    share, froude = liquid / (liquid + gas), (liquid + gas) ** 2 / (GRAVITY * 0.1)
    from_boundary = np.log(froude / np.minimum(316 * share**0.302, 0.5 * share**-6.738))
    unblended = physical & (abs(from_boundary) > BLEND)
    assert unblended.sum() > 500
    assert min((froude < 0.0009252 * share**-2.4684).sum(), (from_boundary > BLEND).sum()) > 30

    close = {"rel": 1e-3, "abs": 0.05}
    assert beggs_brill(pressure, phases, pipe)[unblended] == pytest.approx(theirs[unblended], **close)
    assert beggs_brill(pressure, phases, pipe, blend=1e-9)[physical] == pytest.approx(
        theirs[physical], **close
    )


@pytest.mark.parametrize("degrees", [20, 60, 90])
def test_drift_flux_holds_the_void_fraction_of_fluids(degrees):
    liquid, gas = np.array([0.1, 0.5, 2.0, 1.0]), np.array([0.5, 3.0, 1.0, 8.0])
    pressure, phases, pipe = flow(liquid, gas, degrees, friction=0.0)
    void = np.array(
        [
            Woldesemayat_Ghajar(**as_fluids_takes_it(phases, pipe, row), P=4e6, angle=degrees)
            for row in range(4)
        ]
    )
    # The formula lets a little gas travel slower than the liquid; we do not.
    void = np.minimum(void, gas / (liquid + gas))
    weight = GRAVITY * pipe.slope * (800 * (1 - void) + 30 * void)
    kinetic_share = (800 * liquid + 30 * gas) * gas / 4e6
    assert drift_flux(pressure, phases, pipe) == pytest.approx(weight / (1 - kinetic_share), rel=1e-6)


@pytest.mark.parametrize("name", CORRELATIONS)
@pytest.mark.parametrize("liquid_velocity", [0.02, 0.3, 2.0])
def test_no_correlation_jumps_between_flow_patterns(name, liquid_velocity):
    def largest_change(points):
        gradient = CORRELATIONS[name](*flow(liquid_velocity, np.geomspace(1e-3, 40, points), 90))
        return abs(np.diff(np.log(gradient))).max()

    assert largest_change(80_000) < 0.5 * largest_change(20_000)


def test_friction_is_colebrook_when_turbulent_and_poiseuille_when_laminar():
    reynolds, roughness = (grid.ravel() for grid in np.meshgrid(np.geomspace(4e3, 1e8, 12), [0, 1e-4, 1e-2]))
    exact = [fluids.friction.Clamond(*pair) for pair in zip(reynolds, roughness, strict=True)]
    assert darcy_friction(reynolds, roughness) == pytest.approx(exact, rel=6e-4)
    assert darcy_friction(np.array([10.0, 1900.0]), np.zeros(2)) == pytest.approx([6.4, 64 / 1900])


@pytest.mark.parametrize("kelvin", [280.0, 350.0, 420.0])
def test_mass_is_conserved_at_every_pressure(kelvin):
    stream = stream_of(oil=100, water=50, gas=12_000, lift_gas=20_000)
    phases = phases_of(stream, np.geomspace(1e5, 6e7, 40), kelvin)
    in_place = phases.liquid_rate * phases.liquid_density + phases.gas_rate * phases.gas_density
    at_surface = WATER_KG_M3 * (100 * 0.85 + 50) + AIR_KG_M3 * 0.7 * 32_000
    assert in_place * 86400 == pytest.approx(at_surface, rel=1e-9)


def test_standing_example():
    """350 scf/STB of 0.75 gas in 30 °API oil at 200 °F: his charts give about 1,930 psia and 1.22."""
    gor, oil_gravity, kelvin = 350 / 5.626, 141.5 / 161.5, 366.48
    pressure = bubble_point(*map(np.array, (gor, oil_gravity, 0.75, kelvin)))
    assert pressure / PA_PER_PSI == pytest.approx(1930, rel=0.03)
    stream = stream_of(oil=1, gas=gor, gravities=(oil_gravity, 1.0, 0.75))
    assert phases_of(stream, pressure, kelvin).liquid_rate * 86400 == pytest.approx(1.22, rel=0.02)
    assert phases_of(stream, 1.5 * pressure, kelvin).gas_rate < 1e-12


def test_gas_is_ideal_at_the_surface_and_denser_at_depth():
    gas = stream_of(gas=1000)
    assert phases_of(gas, 101_325.0, 288.15).gas_density == pytest.approx(0.7 * AIR_KG_M3, rel=0.01)
    # At reduced pressure 2 and temperature 1.5 the Standing-Katz chart reads 0.82.
    pressure, kelvin = 2 * 663.3 * PA_PER_PSI, 1.5 * 377.6 / 1.8
    ideal = 0.7 * AIR_KG_M3 * pressure / 101_325 * 288.15 / kelvin
    assert ideal / phases_of(gas, pressure, kelvin).gas_density == pytest.approx(0.82, abs=0.015)


def choke(stream, outlet, bore=0.02):
    return choke_inlet_pressure(*(np.array([outlet]), stream), *map(np.atleast_1d, (290.0, bore, 1.0)))[0]


def test_a_choke_with_water_is_an_orifice():
    velocity = 500 / 86400 / (DISCHARGE_COEFFICIENT * np.pi / 4 * 0.02**2)
    assert choke(stream_of(water=500), 2e6) - 2e6 == pytest.approx(0.5 * 999 * velocity**2, rel=0.005)


def test_a_sonic_choke_ignores_its_outlet_and_is_near_gilberts_rule():
    stream = stream_of(oil=159, gas=159 * 142)
    inlet = choke(stream, 5e5, bore=0.0254 * 20 / 64)
    assert choke(stream, 1.5e6, bore=0.0254 * 20 / 64) == pytest.approx(inlet, rel=1e-3)
    assert inlet / PA_PER_PSI == pytest.approx(10 * 1000 * 800**0.546 / 20**1.89, rel=0.3)


def test_inflow_is_straight_then_vogel():
    flowing = np.array([3000.0, 2000, 1000, 0])

    def inflow(vogel_below):
        return liquid_inflow(flowing, np.array(3000.0), np.array(vogel_below), np.array(2.0))

    assert inflow(0.0) == pytest.approx([0, 2000, 4000, 6000])
    assert inflow(2000.0) == pytest.approx([0, 2000, 2000 + 0.7 * 4000 / 1.8, 2000 + 4000 / 1.8])
    ratio = flowing / 3000
    assert inflow(3000.0) == pytest.approx(6000 / 1.8 * (1 - 0.2 * ratio - 0.8 * ratio**2))
