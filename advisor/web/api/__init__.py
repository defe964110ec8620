"""The JSON API, which only reads."""
