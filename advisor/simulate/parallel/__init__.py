"""Runs the cases of a batch side by side, in local processes or on a Dask cluster."""
