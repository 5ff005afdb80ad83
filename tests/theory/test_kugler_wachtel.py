import math

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyrw
from pyrw.theory import kugler_wachtel as kw

CASE = cases.named("D/Lomax(3)/1")
TRUTH = dict(CASE["tail"])
HEAVY = cases.walk(CASE)
MM1 = pyrw.Walk(stats.expon(), stats.expon(scale=2))

WALKS = {
    "power": HEAVY,
    "gaussian": pyrw.Walk(stats.norm(-0.5)),
    "lattice": pyrw.Walk(pyrw.Discrete([-5, -1, 3], [0.2, 0.5, 0.3])),
    "two-sided": pyrw.Walk(stats.t(3.5, loc=-0.8)),
}
each_walk = pytest.mark.parametrize("walk", WALKS.values(), ids=WALKS)


def least_mean(sample):
    return sample.mean() - 4 * sample.std() / math.sqrt(sample.size)


@each_walk
@pytest.mark.parametrize("z", [0, 0.5, 20])
def test_bounds_on_the_passage_time_hold_against_simulation(walk, z):
    times = walk.first_passage(20_000, below=-z, rng=0).time
    best = kw.passage_time(walk, z)
    assert least_mean(times) <= best <= 1.01 * kw.lorden(walk, z)
    if walk is not HEAVY:  # which has no third moment
        assert least_mean(times) <= kw.mogulskii(walk, z)
    assert all(best <= kw.proposition_6(walk, z, t=t) for t in (1.2, 1.6, 2))


def test_wald_is_exact_for_exponential_falls():
    times = MM1.first_passage(100_000, below=-3, rng=0).time
    assert kw.wald(MM1, 3, overshoot=2) == pytest.approx(times.mean(), rel=0.02)
    assert kw.passage_time(MM1, 3) == pytest.approx(5)


def test_proposition_6_holds_in_the_small_units_where_the_printed_one_fails():
    walk = pyrw.Walk(0, stats.lomax(1.5, scale=1e-8))
    times = walk.first_passage(2000, below=-1e-5, rng=0).time
    assert least_mean(times) <= kw.passage_time(walk, 1e-5) <= kw.proposition_6(walk, 1e-5, t=1.4)
    in_units = kw.proposition_6(pyrw.Walk(0, stats.lomax(1.5)), 1e3, t=1.4)
    assert kw.proposition_6(walk, 1e-5, t=1.4) == pytest.approx(in_units)


@each_walk
def test_bounds_on_the_excursion_maximum_hold_against_simulation(walk):
    z, levels = 2.0, np.array([24.0, 30.0, 40.0])
    maxima = walk.first_passage(400_000, below=-z, rng=1).maximum
    for x in (3.0, 8.0, 15.0):
        assert kw.lemma_11(walk, x, z=z, y=0.8 * x + 1) >= least_mean(maxima > x)
        assert kw.lemma_11(walk, x, z=z, y=5 * x) >= least_mean(maxima > x)
    seen = [least_mean(maxima > x) for x in levels]
    solved = kw.lemma_11(walk, levels, z=z, y=24)
    assert np.all(solved >= seen)
    for truncated in (False, True):
        # The theorems take an h below the solved one.
        common = {"z": z, "y": 24, "truncated": truncated}
        assert np.all(kw.theorem_3(walk, levels, t=2.5, alpha=0.6, **common) >= solved)
        if walk is not WALKS["lattice"] or truncated:
            assert np.all(kw.theorem_1(walk, levels, t=2, **common) >= solved)


def test_theorem_1_and_both_parts_of_theorem_3_are_the_printed_formulas():
    walk = pyrw.Walk(pyrw.Discrete([-1, 1], [0.75, 0.25]))  # a = 1/2, and |X| = 1
    time = kw.passage_time(walk, 3)
    expected = time * 0.5 * math.log(6) / 10 * 5.0**-4
    assert kw.theorem_1(walk, 40, z=3, y=10, t=2) == pytest.approx(expected)
    h = 2 * 0.5 * 0.5 / math.exp(3)
    expected = time * 0.5 * h / math.expm1(400 * h)
    assert kw.theorem_3(walk, 400, z=3, y=10, t=3, alpha=0.5) == pytest.approx(expected)
    expected = time * 0.5 * math.log1p(1e6) / 1e3 * 1e6**-2
    assert kw.theorem_3(walk, 2e3, z=3, y=1e3, t=3, alpha=0.5) == pytest.approx(
        expected, rel=1e-6, abs=0
    )


def test_corollary_5_the_excursion_bound_nears_one_big_jump():
    x = 1e12
    bound = kw.theorem_3(HEAVY, x, z=5, y=0.75 * x, t=2.9, alpha=0.01)
    one_jump = kw.passage_time(HEAVY, 5) * stats.lomax(3, scale=1.5).sf(x + 1)
    assert bound / one_jump == pytest.approx(0.75**-3, rel=0.01)


def test_corollary_8_theorem_7_nears_the_integrated_tail():
    x = 1e60
    bound = kw.theorem_7_ii(HEAVY, x, t=2.95, theta=0.9, z=1e30, alpha=0.01)
    assert bound / HEAVY.asymptotic(x) == pytest.approx(0.9**-3, rel=0.01)


@given(
    st.sampled_from([1e4, 1e6, 1e8]),
    st.floats(1.5, 2),
    st.floats(0.1, 0.95),
    st.floats(1e-4, 0.1),
)
def test_bounds_on_the_maximum_hold_for_any_parameters(x, t, theta, depth):
    z = depth * x
    assert kw.theorem_7_i(HEAVY, x, t=t, theta=theta, z=z) >= TRUTH[x]
    assert kw.theorem_7_ii(HEAVY, x, t=t + 0.9, theta=theta, z=z / 2, alpha=0.9) >= TRUTH[x]
    assert kw.splitting(HEAVY, x, t=t, theta=theta) >= TRUTH[x]
    assert kw.excursion_sum(HEAVY, x, z=z) >= TRUTH[x]


def test_the_winning_parameters_give_the_named_bounds():
    by_name = HEAVY.bounds(1e4).by_name
    for name in ("theorem_7_i", "theorem_7_ii", "splitting"):
        again = getattr(kw, name)(HEAVY, 1e4, **by_name[name].parameters)
        assert 0.9 * by_name[name].value <= again <= by_name[name].value * (1 + 1e-6)
    lemma = by_name["lemma_11"]
    z, y, h = (lemma.parameters[name] for name in "zyh")
    assert kw.excursion_sum(HEAVY, 1e4, z=z) == pytest.approx(lemma.value)
    assert kw.lemma_11(HEAVY, 1e4, z=z, y=y) <= kw.lemma_11(HEAVY, 1e4, z=z, y=y, h=h)


def test_the_sum_bounds_the_terms_that_it_does_not_add():
    def term(w):
        return kw.theorem_1(HEAVY, w, z=10, y=w / 2.5, t=2)

    few, many = (kw.excursion_sum(HEAVY, 1e3, z=10, term=term, terms=n) for n in (1, 20))
    assert term(1e3) < TRUTH[1e3] * 2
    assert TRUTH[1e3] + term(1e3) <= few <= many


def test_the_geometric_sum_encloses_the_closed_form_closely():
    lower, upper = (kw.geometric_sum(MM1, 4, side=side) for side in ("lower", "upper"))
    assert 0.95 * upper <= lower <= 0.5 * math.exp(-2) <= upper


def test_lundberg_is_the_exponential_of_the_root():
    assert kw.lundberg(MM1, [-1, 0, 10]) == pytest.approx([1, 1, math.exp(-5)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kw.lundberg(HEAVY, 1), "heavy-tailed"),
        (lambda: kw.mogulskii(HEAVY, 1), "moment of order 3"),
        (lambda: kw.lemma_11(HEAVY, 100, z=1, y=50, h=1), r"E\[exp"),
        (lambda: kw.theorem_1(HEAVY, 100, z=1, y=2, t=2), r"e - 1"),
        (lambda: kw.theorem_1(HEAVY, [1e3, 100], z=1, y=1e3, t=2), "y <= x, .* at x = 100\\."),
        (lambda: kw.theorem_1(HEAVY, 100, z=1, y=50, t=2.5), "at most 2"),
        (lambda: kw.theorem_3(HEAVY, 100, z=1, y=1e5, t=2.5, alpha=0.5), "y <= x"),
        (lambda: kw.theorem_3(HEAVY, 100, z=1, y=50, t=2.5, alpha=1), "alpha"),
        (lambda: kw.theorem_7_i(HEAVY, 100, t=2, theta=0.5, z=80), r"x >= z"),
        (lambda: kw.theorem_7_ii(HEAVY, 100, t=2.5, theta=0.5, z=5, alpha=0.1), r"\(12\)"),
        (lambda: kw.theorem_7_ii(HEAVY, 0.01, t=2.5, theta=0.5, z=1e-3, alpha=0.99), ">= t - 1"),
        (lambda: kw.splitting(HEAVY, -1, t=2, theta=0.5), "0 or more"),
        (lambda: kw.geometric_sum(HEAVY, 1, side="both"), "side"),
        (lambda: kw.passage_time(pyrw.Walk(2, 1), 1), "negative drift"),
    ],
)
def test_each_function_checks_its_conditions(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_only_a_walk_is_taken():
    with pytest.raises(TypeError, match=r"pyrw\.Walk"):
        kw.lundberg(stats.norm(-1), 1)
