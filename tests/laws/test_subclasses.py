"""Users' own SciPy subclasses, which are tabulated and whose tails are inferred."""

import math
import time

import numpy as np
import pytest
from scipy import stats

import pyrw
from pyrw.laws.convert import as_law
from pyrw.laws.tabulation import sources


def subclass(base=stats.rv_continuous, *, a=None, **formulas):
    """Its name is that of a SciPy family, which must count for nothing."""

    def as_method(formula):
        return lambda self, x: formula(x)

    kind = type("Mine", (base,), {f"_{key}": as_method(f) for key, f in formulas.items()})
    return kind(name="expon", **({} if a is None else {"a": a}))


@pytest.mark.parametrize(
    "name",
    [
        "expon(scale=1e-6)",
        "gamma(0.3, scale=1e5)",
        "lomax(1.1)",
        "lognorm(1)",
        "weibull_min(0.9)",
        "weibull_min(1.5)",
        "invgauss(1)",
        "t(3)",
    ],
)
def test_density_alone_gives_the_support_the_tails_and_their_class(name):
    truth = as_law(name, "law")
    family = truth.family
    frozen = getattr(stats, family.name)(*family.shapes, scale=family.scale)
    law = as_law(subclass(pdf=frozen.pdf), "law")
    x = truth.isf([0.99, 0.5, 1e-8, 1e-100])
    np.testing.assert_allclose(law.logsf(x), truth.logsf(x), rtol=0, atol=1e-11)
    assert law.mean() == pytest.approx(truth.mean(), abs=1e-12 * truth.typical_size)
    assert law.support == truth.support
    assert law.family is None
    found, known = law.right_tail, truth.right_tail
    assert found.inferred
    assert (found.kind, found.index, found.tilted_index) == (
        known.kind,
        known.index,
        known.tilted_index,
    )
    assert found.rate == pytest.approx(known.rate, rel=1e-10)


@pytest.mark.parametrize("frozen", [stats.gamma(2.5), stats.lomax(math.e), stats.lognorm(1)])
def test_cdf_alone_is_accurate_as_far_as_it_is_trusted(frozen):
    law = as_law(subclass(a=0, cdf=frozen.cdf), "law")
    trusted = law.trusted_range[1]
    assert 1e-9 < frozen.sf(trusted) < 1e-6
    x = np.geomspace(1e-3, trusted, 50)
    assert law.tail_accuracy < 1e-8
    np.testing.assert_allclose(law.sf(x), frozen.sf(x), rtol=10 * law.tail_accuracy)


def test_a_power_tail_is_continued_where_the_cdf_has_rounded_to_one():
    law = as_law(subclass(a=0, cdf=lambda x: 1 - (1 + x) ** -2.5), "law")
    assert law.right_tail.index == 2.5
    assert law.sf(1e12) == pytest.approx(1e-30, rel=1e-6, abs=0)
    assert law.trusted_range[1] == math.inf


def test_a_faint_heavy_part_of_a_cdf_keeps_the_continued_tail_untrusted():
    def cdf(x):
        return 1 - np.exp(-x) - 1e-9 * stats.lomax.sf(x, 3, loc=20) * -np.expm1(-((x / 25) ** 40))

    assert as_law(subclass(a=0, cdf=cdf), "law").trusted_range[1] < 20


def test_kinks_gaps_and_poles_of_a_density_are_found():
    def density(x):
        return (
            stats.triang.pdf(x, 0.3) + stats.dgamma.pdf(x, 0.5, loc=7.25) + stats.uniform.pdf(x, 2)
        ) / 3

    law = as_law(subclass(pdf=density), "law")
    np.testing.assert_allclose(law.breakpoints, [0, 0.3, 1, 2, 3, 7.25], atol=1e-9)
    assert law.mean() == pytest.approx((1.3 / 3 + 7.25 + 2.5) / 3, rel=1e-11)


def test_a_small_remote_bump_is_not_missed():
    law = as_law(
        subclass(pdf=lambda x: 0.999 * stats.norm.pdf(x) + 1e-3 * stats.norm.pdf(x, 200)), "law"
    )
    assert law.mean() == pytest.approx(0.2, rel=1e-10)


def test_formulas_that_take_only_floats_work():
    law = as_law(subclass(a=0, pdf=lambda x: x * math.exp(-x)), "law")
    assert law.mean() == pytest.approx(2, rel=1e-13)


def test_a_subclass_of_a_scipy_family_is_what_it_overrides():
    law = as_law(subclass(type(stats.expon), a=0, pdf=lambda x: 2 * np.exp(-2 * x)), "law")
    assert law.mean() == pytest.approx(0.5, rel=1e-13)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"a": 0, "pdf": lambda x: np.exp(-2 * x)}, "integrates to 0.5"),
        ({"pdf": lambda x: np.exp(-x)}, "ends of its support"),
        ({"a": 0, "pdf": stats.expon.pdf, "cdf": stats.rayleigh.cdf}, "contradicts itself"),
        ({"a": 0}, "must define _pdf"),
        ({"base": stats.rv_discrete, "a": 1, "pmf": lambda k: 3.0**-k}, "sum to 0.5"),
    ],
)
def test_a_subclass_that_is_no_law_is_refused(formulas, message):
    with pytest.raises(ValueError, match=message):
        as_law(subclass(**formulas), "up")


def test_a_slow_law_is_refused_in_bounded_time(monkeypatch):
    def slow(x):
        time.sleep(0.002 * np.size(x))
        return np.exp(-x)

    monkeypatch.setattr(sources, "_SECONDS_TO_GIVE_UP", 0.005)
    with pytest.raises(ValueError, match="too slow"):
        as_law(subclass(a=0, pdf=slow), "up")


@pytest.mark.parametrize(
    ("frozen", "formula", "rtol"),
    [
        (stats.zipf(2.5), "pmf", 1e-12),
        (stats.nbinom(2.5, 0.1), "pmf", 1e-11),
        (stats.geom(0.3), "cdf", 1e-6),
    ],
)
def test_discrete_subclass_keeps_its_endless_tail(frozen, formula, rtol):
    given = subclass(
        stats.rv_discrete, a=frozen.support()[0], **{formula: getattr(frozen, formula)}
    )
    law, truth = as_law(given, "law"), as_law(frozen, "law")
    x = truth.isf([0.5, 1e-6, 1e-40])
    np.testing.assert_allclose(law.sf(x), truth.sf(x), rtol=rtol)
    assert law.right_tail.index == truth.right_tail.index


def test_an_inferred_intermediate_tail_gives_the_intermediate_regime():
    found = pyrw.Walk(subclass(a=0, pdf=stats.wald.pdf), "expon(scale=5)")._step.lundberg
    assert (found.kind, found.inferred) == ("intermediate", True)
    assert found.log_mgf == pytest.approx(1 - math.log(3.5), rel=1e-8)
