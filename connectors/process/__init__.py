"""An external program, or a Python function in another process, as a function from JSON to JSON."""
