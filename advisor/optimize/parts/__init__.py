"""Minimisation of a sum over parts, where every evaluation shows each part's outputs."""
