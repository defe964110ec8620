"""Wells, limits, prices, units, well tests, snapshots and advice: frozen values, no I/O."""
