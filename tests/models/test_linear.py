import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import pyrw
from pyrw import LinearWalk, Walk

COIN = pyrw.Discrete([-1, 1], [0.5, 0.5])


def innovations_behind(walk, moving, feedback=()):
    steps = np.diff(walk.paths(3, 600, rng=0)) - walk.drift
    return signal.lfilter(np.r_[1, -np.array(feedback)], moving, steps)


@given(st.lists(st.floats(-0.2, 0.2), max_size=4))
def test_paths_are_the_moving_average_of_innovations(later):
    walk = LinearWalk(COIN, [1, *later], -0.5)
    assert np.abs(innovations_behind(walk, [1, *later])) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("ar", "ma"), [([0.9], []), ([0.5, -0.8], [0.4]), ([-0.6], [0.2, 0.1])])
def test_arma_paths_follow_their_recursion(ar, ma):
    walk = LinearWalk.from_arma(COIN, ar=ar, ma=ma, drift=-1)
    assert np.abs(innovations_behind(walk, [1, *ma], ar)) == pytest.approx(1, abs=1e-9)
    impulse = signal.lfilter([1, *ma], np.r_[1, -np.array(ar)], np.eye(1, 20)[0])
    assert walk.coefficients[:20] == pytest.approx(impulse, abs=1e-13)


def test_paths_start_at_zero_and_do_not_depend_on_the_workers():
    walk = LinearWalk("t(3)", [1, -3, 2.5], -1)
    paths = walk.paths(2000, 600, rng=0, workers=1)
    assert not paths[:, 0].any()
    assert np.array_equal(paths, walk.paths(2000, 600, rng=0, workers=2))


@pytest.mark.parametrize("coefficients", [[1], [1, 0, 0]])
def test_one_coefficient_gives_the_plain_walk(coefficients):
    linear, plain = LinearWalk("norm()", coefficients, -0.5), Walk("norm()", 0.5)
    assert linear.maximum().sf(4) == plain.maximum().sf(4)
    assert linear.asymptotic(4) == plain.asymptotic(4)
    assert linear.regime.constant == plain.regime.constant
    assert linear.bounds(4).upper == plain.bounds(4).upper
    assert linear.estimate(4, rng=0).value == plain.estimate(4, rng=0).value
    assert np.array_equal(linear.paths(2, 5, rng=0), plain.paths(2, 5, rng=0))


@pytest.mark.parametrize(("coefficients", "level"), [([1, 1, -1], 2100), ([1, -3, 2.5], 2230)])
def test_student_tail_near_one_in_a_million_is_estimated_to_two_percent(coefficients, level):
    walk = LinearWalk("t(3)", coefficients, -1)
    estimate = walk.estimate(level, rtol=0.02, rng=0)
    assert walk.asymptotic(level) == pytest.approx(1e-6, rel=0.01)
    assert estimate.stderr <= 0.02 * estimate.value
    assert estimate.value == pytest.approx(walk.asymptotic(level), rel=0.03)
    assert 0 < estimate.bias < 1e-4 * estimate.value


def test_innovation_centred_to_a_few_digits_is_accepted():
    assert LinearWalk("lomax(2.5, loc=-0.6666667)", [1, 1], -1).regime.theorem == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearWalk("expon()", [1, 2], -1), r"mean 0, got 1\..*add 3 to drift"),
        (lambda: LinearWalk("cauchy()", [1, 2], -1), "no finite mean"),
        (lambda: LinearWalk("norm()", [1, 2], 0), "drift must be negative"),
        (lambda: LinearWalk("norm()", [0, 0], -1), "all 0"),
        (lambda: LinearWalk("norm()", [], -1), "coefficients is empty"),
        (lambda: LinearWalk("norm()", [1, np.inf], -1), "summable"),
        (lambda: LinearWalk("norm()", [1, np.nan], -1), "NaN at index 1"),
        (lambda: LinearWalk.from_arma("norm()", ar=[1], drift=-1), "not summable"),
        (lambda: LinearWalk.from_arma("norm()", ar=[2, -1], drift=-1), "not summable"),
        (lambda: LinearWalk.from_arma("norm()", ar=[-1.1], drift=-1), "not summable"),
        (lambda: LinearWalk.from_arma("norm()", ar=[1 - 1e-9], drift=-1), "above the limit"),
        (lambda: LinearWalk("norm()", [1, 2], -1).maximum(), "more than one coefficient"),
    ],
)
def test_bad_input_says_how_to_fix_it(make, message):
    with pytest.raises(ValueError, match=message):
        make()
