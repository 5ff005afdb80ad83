import math

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import pyrw


@pytest.mark.parametrize(
    ("forcing", "mass", "truth"),
    [
        (lambda t: np.exp(-t) / 2, 0.5, lambda t: np.exp(-t / 2) / 2),
        (1, 1, lambda t: 1 + t),
        (1, 2, lambda t: 2 * np.exp(t) - 1),
        (math.sin, 1, lambda t: np.sin(t) + 1 - np.cos(t)),
        (lambda t: t < 1.3, 1, lambda t: (t < 1.3) + np.minimum(t, 1.3)),
        (np.cos, 0, np.cos),
    ],
    ids=["defective", "proper", "excessive", "changing sign", "with a jump", "no mass"],
)
def test_exponential_gaps_give_closed_forms(forcing, mass, truth):
    times = np.array([0, 1, 1.31, 17, 100])
    solution = pyrw.solve_renewal(forcing, "expon", mass=mass, upto=100)
    np.testing.assert_allclose(solution(times), truth(times), rtol=1e-6)
    assert (np.abs(solution(times) - truth(times)) <= solution.error(times) + 1e-300).all()


def test_the_ruin_equation_gives_the_reference_tail():
    levels, truth = cases.tail(cases.named("M/Lomax(2.5)/1, load 0.8"))
    solution = pyrw.solve_renewal(
        lambda t: 0.8 * (1 + t / 1.2) ** -1.5, "lomax(1.5, scale=1.2)", mass=0.8, upto=1e8
    )
    np.testing.assert_allclose(solution(levels), truth, rtol=1e-6)


@given(st.floats(0.2, 20), st.integers(-8, 8))
def test_gamma_gaps_give_the_sum_of_their_convolutions(shape, exponent):
    unit, times = 10.0**exponent, shape * np.array([0.3, 1, 2.5, 10])
    truth = special.gammainc(shape * np.arange(1, 400)[:, None], times).sum(axis=0)
    renewals = pyrw.renewal_function(f"gamma({shape}, scale={unit})", upto=10 * shape * unit)
    np.testing.assert_allclose(renewals(times * unit), truth, rtol=1e-6)


def test_uniform_gaps_give_e_minus_one_renewals_by_time_one():
    assert pyrw.renewal_function("uniform", upto=5)(1) == pytest.approx(math.e - 1, rel=1e-6)


def test_a_lattice_is_exact_and_renewals_at_time_zero_do_not_count():
    renewals = pyrw.renewal_function(pyrw.Discrete([0, 0.1], [0.5, 0.5]), upto=1)
    assert renewals([-1, 0, 0.1, 0.3, 0.35]).tolist() == pytest.approx([0, 0, 2, 6, 6])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: pyrw.renewal_function("norm", upto=1), ValueError, "law"),
        (lambda: pyrw.renewal_function(0, upto=1), ValueError, "never end"),
        (lambda: pyrw.renewal_function("expon", upto=1)(2), ValueError, "at most upto = 1, got 2"),
        (lambda: pyrw.solve_renewal(1, "expon", mass=2, upto=1e4), ValueError, "overflow"),
        (lambda: pyrw.solve_renewal("1", "expon", upto=1), TypeError, "forcing"),
        (lambda: pyrw.solve_renewal(lambda t: t * np.nan, "expon", upto=1), ValueError, "finite"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
