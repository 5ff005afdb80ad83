"""Unbiased estimates of small probabilities, and the paths that lead to them."""
