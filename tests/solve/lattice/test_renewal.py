import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyrw.solve.lattice.convolution import convolve_positive, fft_convolve, fft_roundoff
from pyrw.solve.lattice.renewal import renew, renew_by_fft


def plain_loop(forcing, masses):
    z = np.zeros(forcing.size)
    for n in range(z.size):
        reach = min(n, masses.size - 1)
        z[n] = (forcing[n] + masses[1 : reach + 1] @ z[n - reach : n][::-1]) / (1 - masses[0])
    return z


@given(st.integers(0, 200), st.integers(1, 100), st.integers(0, 100))
def test_recursion_matches_a_plain_loop_for_any_sizes(size, reach, seed):
    rng = np.random.default_rng(seed)
    forcing, masses = rng.random(size), rng.random(reach) / reach
    assert renew(forcing, masses) == pytest.approx(plain_loop(forcing, masses), rel=1e-13)


def test_recursion_keeps_the_digits_of_tiny_values():
    z = renew(np.eye(1, 300)[0], np.array([0.0, 0.1]))
    assert z == pytest.approx(0.1 ** np.arange(300), rel=1e-13, abs=0)


def test_certain_renewal_at_zero_is_refused():
    with pytest.raises(ValueError, match="below 1"):
        renew(np.ones(3), np.array([1.0]))


def test_every_instruction_set_gives_the_same_bits():
    code = (
        "import numpy as np; from pyrw._core.renewal import renew;"
        "r = np.random.default_rng(0).random;"
        "print(renew(r(999), r(77) / 40).tobytes().hex())"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYRW_SIMD": name})
        for name in ("baseline", "avx2", "avx512")
    }
    assert len(outputs) == 1


def test_fft_route_agrees_with_the_recursion():
    rng = np.random.default_rng(1)
    forcing, masses = rng.random(9001), rng.dirichlet(np.ones(3000))
    assert renew_by_fft(forcing, masses) == pytest.approx(renew(forcing, masses), rel=1e-11)


def test_fft_roundoff_bounds_the_error_of_an_exact_convolution():
    first, second = np.random.default_rng(2).integers(0, 10**6, (2, 3000)).astype(float)
    error = np.abs(fft_convolve(first, second) - np.convolve(first, second)).max()
    assert 0 < error < fft_roundoff(first, second)


def test_long_positive_convolution_keeps_the_digits_of_a_power_tail():
    sequence = np.arange(1.0, 40_001) ** -4
    exact = sequence @ sequence[::-1]
    assert convolve_positive(sequence, sequence)[39_999] == pytest.approx(exact, rel=1e-9, abs=0)
