"""The operator console and the JSON API."""
