"""Translates tags and file columns to and from field values."""
