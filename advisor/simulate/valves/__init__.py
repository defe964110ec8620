"""Where lift gas enters a well, from its valves and its live pressures."""
