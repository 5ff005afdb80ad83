"""Simulation of perturbed walks, linear walks and make-to-order plants."""
