"""The cycle, its schedule and metrics, and the one place that wires the daemon."""
