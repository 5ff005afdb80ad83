"""Discrete, Mixture, PhaseType, Layer, and data with a fitted tail."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import pyrw
from pyrw.laws.spliced import ParetoTail


def test_discrete_merges_repeats_and_has_a_strict_tail():
    law = pyrw.Discrete([2, 1, 2, 9], [0.1, 0.7, 0.2, 0.0])
    assert repr(law) == "Discrete([1, 2], [0.7, 0.3])"
    assert (law.sf(1), law.sf(2), law.isf(0.3), law.ppf(0.7)) == pytest.approx((0.3, 0, 1, 1))


def test_discrete_keeps_a_tiny_tail():
    assert pyrw.Discrete([0, 5], [1, 1e-200]).stop_loss(1) == pytest.approx(
        4e-200, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pyrw.Discrete([1, 2], [0.5, 0.6]), "must sum to 1, got 1.1"),
        (lambda: pyrw.Discrete([1, 2], [1.5, -0.5]), "0 or more"),
        (lambda: pyrw.Discrete([1, 2, 3], [0.5, 0.5]), "same length"),
        (lambda: pyrw.Mixture([(0.5, 1), (0.4, 2)]), "must sum to 1"),
        (lambda: pyrw.Mixture([]), "empty"),
        (lambda: pyrw.Mixture([1, 2]), "pairs"),
        (lambda: pyrw.Layer("expon", deductible=-1), "deductible"),
        (lambda: pyrw.Layer("expon", limit=0), "limit"),
        (lambda: pyrw.PhaseType([1, 0], [[-1]]), "shape"),
        (lambda: pyrw.PhaseType([1, 1], -np.eye(2)), "sum of 2"),
        (lambda: pyrw.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 0 sums to 1"),
        (lambda: pyrw.PhaseType([1, 0], [[-1, -1], [0, -1]]), "off its diagonal"),
        (lambda: pyrw.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never lets the chain leave"),
    ],
)
def test_bad_parameters_get_a_clear_error(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_mixture_has_the_heaviest_tail_of_its_laws():
    law = pyrw.Mixture([(0.999, "expon"), (0.001, "lomax(1.5)"), (0, "cauchy")])
    assert (law.right_tail.index, law.var()) == (1.5, math.inf)
    assert law.sf(1e6) == pytest.approx(1e-3 * (1 + 1e6) ** -1.5, rel=1e-12, abs=0)


def test_phase_type_matches_the_matrix_exponential_past_underflow():
    initial, generator = [0.2, 0.5, 0.1], [[-3, 1, 1], [0.5, -2, 1.5], [0, 0.25, -0.5]]
    x = [0, 1e-6, 1, 30, 5000]
    with mp.workdps(40):
        start, rates = mp.matrix([initial]), mp.matrix(generator)
        exact = [float(mp.log(sum(start * mp.expm(rates * level)))) for level in x]
    law = pyrw.PhaseType(initial, generator)
    np.testing.assert_allclose(law.logsf(x), exact, rtol=1e-13, atol=1e-13)
    assert law.atom_mass == pytest.approx(0.2)


def test_phase_type_with_a_repeated_eigenvalue_is_an_erlang_law():
    law = pyrw.PhaseType(np.eye(20)[0], 1e6 * (np.eye(20, k=1) - np.eye(20)))
    x, truth = np.array([1e-7, 2e-5, 3e-4]), stats.gamma(20, scale=1e-6)
    np.testing.assert_allclose([law.sf(x), law.cdf(x)], [truth.sf(x), truth.cdf(x)], rtol=1e-11)
    assert law.right_tail.rate == pytest.approx(1e6, rel=1e-14)


def test_an_unreachable_slow_phase_does_not_set_the_tail():
    law = pyrw.PhaseType([0.5, 0.5, 0], np.diag([-2.0, -3.0, -1e-3]))
    assert law.right_tail.rate == pytest.approx(2)


def test_layer_has_atoms_at_zero_and_at_the_limit():
    law = pyrw.Layer("lomax(0.5)", deductible=3, limit=5)
    np.testing.assert_allclose(law.atoms(), [[0, 5], [1 / 2, 1 / 3]])
    assert law.mean() == pytest.approx(2, rel=1e-13)
    assert law.right_tail.kind == "bounded"


def test_layer_far_in_a_tail_is_right_in_relative_terms():
    law = pyrw.Layer("expon", deductible=200, limit=1e-6)
    assert law.mean() == pytest.approx(-math.exp(-200) * math.expm1(-1e-6), rel=1e-7, abs=0)


def test_layer_without_a_limit_keeps_the_tail_class():
    for name, index in (("lomax(2.5)", 2.5), ("zipf(3.5)", 2.5)):
        law = pyrw.Layer(name, deductible=2)
        assert law.right_tail.index == index
        assert law.mean() == pytest.approx(law.law.stop_loss(2), rel=1e-12)


def test_layer_of_data_stays_data():
    law = pyrw.Layer([5, 1, 2.5], deductible=2, limit=2)
    assert law.sample.tolist() == [2, 0, 0.5]
    assert law.affine(-1).sample.tolist() == [-2, 0, -0.5]


def test_layer_above_all_losses_pays_nothing():
    assert pyrw.Layer("uniform", deductible=2).support == (0, 0)


def test_fitted_tail_takes_the_share_of_the_data_above_its_threshold():
    law = ParetoTail(np.array([1.0, 2.0, 3.0, 9.0]), threshold=3.0, shape=0.5, scale=2.0)
    assert law.sf([2, 3, 7]) == pytest.approx([0.5, 0.25, 0.0625])
    assert law.mean() == pytest.approx((6 + 3 + 4) / 4)
