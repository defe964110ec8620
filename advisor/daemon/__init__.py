"""The running process: its schedule, its signals and logs, and the one place that wires it all."""
