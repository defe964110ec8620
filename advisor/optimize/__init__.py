"""Derivative-free minimisation under bounds, linear and nonlinear constraints."""

from advisor.optimize.api import minimize

__all__ = ["minimize"]
