"""Oil, gas and water flowing together in a pipe. Arrays hold one pipe an element, in SI units."""
