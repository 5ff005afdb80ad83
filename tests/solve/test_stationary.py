import math
import pickle

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import pyrw

DATA = np.random.default_rng(1).lognormal(size=400)
UPS = ["expon()", "gamma(0.5)", "uniform(0, 2)", "lognorm(0.8)", "lomax(3)", "weibull_min(0.7)"]
DOWNS = ["expon()", "gamma(3)", "uniform(0.5, 1)", "lomax(2.5)", "1"]


def scaled(law, factor):
    return pyrw.Walk(law)._step.up.affine(factor)


def walk_at_load(up, down, load, unit=1.0):
    ratio = pyrw.Walk(up).drift / pyrw.Walk(down).drift
    return pyrw.Walk(scaled(up, unit), scaled(down, unit * ratio / load))


walks = st.tuples(st.sampled_from(UPS), st.sampled_from(DOWNS), st.floats(0.3, 0.95))


@cases.each("maximum")
def test_reference_tails_and_means_are_met_within_the_stated_error(case):
    maximum = cases.walk(case).maximum()
    levels, truth = map(np.array, cases.tail(case))
    miss = np.abs(maximum.sf(levels) - truth)
    assert (miss <= 1e-6 * truth).all()
    assert (miss <= maximum.error(levels) + 1e-9 * truth).all()
    assert maximum.mean() == pytest.approx(float(case["mean"]), rel=1e-5)


@pytest.mark.parametrize("rtol", [1e-3, 1e-9])
@pytest.mark.parametrize(
    "name",
    [
        "M/M/1, load 0.999",
        "Lognormal/E2/1",
        "M/Gamma(0.3)/1, singular density",
        "M/atoms/1, no common grid",
        "M/Lomax(1.5)/1, infinite variance",
        "M/InvGauss/1, intermediate",
    ],
)
def test_other_tolerances_are_honoured(name, rtol):
    case = cases.named(name)
    levels, truth = cases.tail(case)
    np.testing.assert_allclose(cases.walk(case).maximum(rtol=rtol).sf(levels), truth, rtol=rtol)


@pytest.mark.parametrize("case", [c for c in cases.load("data") if "horizon" not in c])
def test_real_claims_give_their_reference_tails(case):
    claims = np.genfromtxt(cases.real_data(case["file"]), delimiter=",", names=True)[case["column"]]
    levels, truth = cases.tail(case)
    risk = pyrw.Risk(claims=claims, loading=case["loading"])
    np.testing.assert_allclose(risk.ruin_probability(levels), truth, rtol=1e-5)


@pytest.mark.parametrize(
    ("down", "transform"),
    [
        (DATA, lambda s: np.exp(-s * DATA).mean()),
        ("poisson(3)", lambda s: math.exp(3 * math.expm1(-s))),
        ("levy", lambda s: math.exp(-math.sqrt(2 * s))),
        ("beta(0.3, 0.4, scale=4)", lambda s: special.hyp1f1(0.3, 0.7, -4 * s)),
        (
            pyrw.Layer("expon(scale=4)", limit=3),
            lambda s: (1 + 4 * s * math.exp(-3 * s - 0.75)) / (1 + 4 * s),
        ),
    ],
    ids=["data", "lattice", "no mean", "two singular ends", "atom and density"],
)
def test_exponential_up_gives_the_root_of_the_gm1_equation(down, transform):
    mass = optimize.brentq(lambda p: transform(1 - p) - p, 0, 1 - 1e-6, xtol=1e-15)
    levels = np.array([0, 1, 30, 300])
    truth = mass * np.exp(-(1 - mass) * levels)
    np.testing.assert_allclose(pyrw.Walk("expon", down).maximum().sf(levels), truth, rtol=1e-6)


@pytest.mark.parametrize(
    ("up", "down", "above_zero"),
    [
        ("norm", "norm(14, 1)", lambda n: stats.norm.sf(14 * np.sqrt(n / 2))),
        ("norm(1000, 1)", "norm(1001, 1)", lambda n: stats.norm.sf(np.sqrt(n / 2))),
        ("gamma(0.01)", 0.02, lambda n: special.gammaincc(0.01 * n, 0.02 * n)),
        ("gamma(0.6)", "gamma(1.2)", lambda n: special.betainc(1.2 * n, 0.6 * n, 0.5)),
        ("gamma(30)", "gamma(100)", lambda n: special.betainc(100 * n, 30 * n, 0.5)),
    ],
)
def test_chance_of_rising_is_spitzers_sum(up, down, above_zero):
    n = np.arange(1, 50_000)
    truth = -math.expm1(-(above_zero(n) / n).sum())
    assert pyrw.Walk(up, down).maximum().sf(0) == pytest.approx(truth, rel=1e-6, abs=0)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6])
def test_constant_service_in_batches_has_a_jump_at_every_multiple(rtol):
    # Gaps of 100 empty the queue, so the wait counts those ahead in a geometric batch.
    gaps = pyrw.Mixture([(0.6, 0), (0.4, "uniform(100, 1)")])
    levels = np.array([0, 0.99, 1, 17.5, 57.07])
    truth = 0.6 ** (np.floor(levels) + 1)
    np.testing.assert_allclose(pyrw.Walk(1, gaps).maximum(rtol=rtol).sf(levels), truth, rtol=rtol)


def test_logsf_goes_on_past_underflow():
    light = pyrw.Walk("expon", "expon(scale=2)").maximum()
    assert light.sf(1e5) == 0
    assert light.logsf(1e5) == pytest.approx(math.log(0.5) - 5e4, rel=1e-12)
    heavy = cases.walk(cases.named("M/Weibull(0.5)/1")).maximum()
    root = math.sqrt(1e7 / 0.4)
    assert heavy.logsf(1e7) == pytest.approx(math.log(0.8 * (1 + root) / 0.2) - root, rel=2e-6)


def test_data_on_both_sides_agree_with_their_exact_lattice():
    generator = np.random.default_rng(2)
    up, down = (np.round(generator.exponential(scale, 3000), 2) for scale in (1, 1.5))
    levels = np.array([0.005, 1.005, 10.005])
    exact = pyrw.Walk(up, down).maximum().sf(levels)
    # Spreading each value over its cell takes the walk off the lattice, and hardly moves it.
    blur = (np.arange(3000) + 0.5) / 3000 * 0.01 - 0.005
    blurred = pyrw.Walk(up + generator.permutation(blur), down + generator.permutation(blur))
    np.testing.assert_allclose(blurred.maximum(rtol=1e-4).sf(levels), exact, rtol=3e-3)


def test_data_with_too_many_pairs_to_list_give_what_the_list_gives():
    generator = np.random.default_rng(3)
    up, down = generator.lognormal(size=1100), generator.exponential(2.2, 1000)
    levels = np.linspace(0, 60, 50)
    listed = pyrw.Walk(np.subtract.outer(up, down).ravel()).maximum().sf(levels)
    np.testing.assert_allclose(pyrw.Walk(up, down).maximum().sf(levels), listed, rtol=1e-6)


def test_two_atoms_off_any_lattice_match_a_count_of_paths():
    def counted(level):
        alive, passed = np.ones(1), 0.0
        for steps in range(1, 900):
            alive = np.r_[0.7 * alive, 0] + np.r_[0, 0.3 * alive]
            rises = np.arange(steps + 1)
            above = rises * math.sqrt(2) - (steps - rises) > level + 1e-12
            passed += alive[above].sum()
            alive[above] = 0
        return passed

    maximum = pyrw.Walk(pyrw.Discrete([-1, math.sqrt(2)], [0.7, 0.3])).maximum()
    levels = [0, 0.3, math.sqrt(2), 5, 20]
    np.testing.assert_allclose(maximum.sf(levels), [counted(x) for x in levels], rtol=1e-6)


def test_sojourn_has_its_closed_forms():
    levels = np.array([0, 0.5, 5, 500])
    sojourn = pyrw.Queue(interarrival="expon(scale=2)", service="expon").sojourn()
    np.testing.assert_allclose(sojourn.sf(levels), np.exp(-levels / 2), rtol=1e-6)
    queue = pyrw.Queue(interarrival="expon", service=0.9)
    levels, truth = cases.tail(cases.named("M/D/1, load 0.9"))
    np.testing.assert_allclose(queue.sojourn().sf(np.add(levels, 0.9)), truth, rtol=1e-6)
    assert queue.sojourn().sf(0.899) == 1


def test_a_walk_that_cannot_rise_has_maximum_zero():
    maximum = pyrw.Walk("uniform(0, 1)", 1).maximum()
    assert (maximum.sf(0), maximum.sf(-1), maximum.mean(), maximum.var()) == (0, 1, 0, 0)
    assert (maximum.isf(1e-9), maximum.bracket(0).upper) == (0, 0)


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [("expon", 1, "negative drift, got 0"), ("lomax(0.9)", 5, "infinite mean")],
)
def test_an_infinite_maximum_is_refused(up, down, message):
    with pytest.raises(pyrw.DriftError, match=message):
        pyrw.Walk(up, down).maximum()


def test_a_tolerance_out_of_reach_warns_with_what_was_reached():
    maximum = pyrw.Walk("expon", "expon(scale=2)").maximum(rtol=1e-16)
    with pytest.warns(pyrw.AccuracyWarning, match=r"reached a relative error of \d"):
        assert maximum.sf(1) == pytest.approx(0.5 * math.exp(-0.5), rel=1e-12)


def test_a_solved_walk_and_its_law_can_be_pickled():
    walk = pyrw.Walk("expon", "gamma(2)")
    expected = walk.maximum().sf(3)
    assert pickle.loads(pickle.dumps(walk)).maximum().sf(3) == expected
    assert pickle.loads(pickle.dumps(walk.maximum())).sf(3) == expected


@given(walks, st.integers(-8, 8))
def test_the_unit_does_not_matter(spec, exponent):
    levels, unit = np.array([0, 0.7, 12]), 10.0**exponent
    plain, rescaled = (walk_at_load(*spec, each).maximum() for each in (1.0, unit))
    np.testing.assert_allclose(rescaled.sf(unit * levels), plain.sf(levels), rtol=2e-6)


@given(walks)
def test_the_tail_falls_with_the_level_and_rises_with_the_load(spec):
    up, down, load = spec
    levels = np.r_[0, np.geomspace(0.01, 100, 200)]
    logs = walk_at_load(up, down, load).maximum().logsf(levels)
    assert (np.diff(logs) < 0).all()
    assert (walk_at_load(up, down, 1.02 * load).maximum().logsf(levels) > logs).all()


@given(st.sampled_from([*UPS, "beta(0.3, 0.4)", "geom(0.3)"]), st.floats(0.01, 0.999))
def test_poisson_arrivals_give_the_pollaczek_khinchine_mass_and_mean(up, load):
    walk = walk_at_load(up, "expon", load)
    service = walk._step.up
    mean = (service.var() + service.mean() ** 2) / (2 * -walk.drift)
    assert walk.maximum().sf(0) == pytest.approx(load, rel=1e-6)
    assert walk.maximum().mean() == pytest.approx(mean, rel=1e-5)


@given(st.sampled_from(UPS), st.sampled_from(DOWNS), st.floats(0.4, 0.7))
def test_the_tail_agrees_with_lindleys_recursion(up, down, load):
    walk = walk_at_load(up, down, load)
    level = walk.maximum().isf(0.5 * walk.maximum().sf(0))
    above = pyrw.lindley(np.diff(walk.paths(40, 10_000, rng=0)))[:, 500:] > level
    shares = above.mean(axis=1)
    assert abs(shares.mean() - walk.maximum().sf(level)) < 4.5 * stats.sem(shares)
