"""Reads CSV files and workbooks, as people save them, into rows, numbers and times."""
