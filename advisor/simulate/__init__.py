"""Lift-gas rates in, flows and pressures out: the built-in network physics and external simulators."""

from advisor.simulate.bottomhole import bottomhole_pressure

__all__ = ["bottomhole_pressure"]
