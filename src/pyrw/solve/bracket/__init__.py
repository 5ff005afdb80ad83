"""Enclosures of the tail of the maximum."""
