"""Lift tables in Eclipse's VFPPROD format."""
