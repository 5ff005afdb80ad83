"""The common SciPy families in closed form, with log tails that go on past underflow."""
