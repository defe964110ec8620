"""Prometheus metrics. Counts are read from the database, so they are right after a restart."""
