"""Turns a snapshot and a simulator into a recommendation, with its reasons."""
