"""Turns the rows of a CSV file or a workbook into well tests."""
