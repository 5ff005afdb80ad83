"""Regimes, asymptotics and bounds."""
