"""Functions that are an exponential times a polynomial on each panel of a mesh."""
