"""The field model: what the evidence and the simulator together say of each well."""
