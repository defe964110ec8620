"""The only path to a setpoint: decisions, the checks before a write, and the write sequence."""
