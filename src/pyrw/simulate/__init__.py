"""Simulation, and functions on given arrays. Private."""
