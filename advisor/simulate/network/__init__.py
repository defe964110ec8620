"""The steady state of wells that share manifolds."""
