"""Derivative-free minimisation under bounds, linear and nonlinear constraints."""
