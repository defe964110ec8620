"""Turns TOML into validated, frozen settings."""
