"""Any law with a density or a distribution function, as a piecewise polynomial in logarithms."""
