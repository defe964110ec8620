"""Advises operators how to share scarce lift gas between wells."""
