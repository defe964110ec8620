"""Speaks tags, samples, rows and JSON to the outside; knows nothing of the adviser."""
