"""Screens well tests and fits each well's model to them."""
