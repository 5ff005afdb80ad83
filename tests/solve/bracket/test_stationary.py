import math

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pyrw
from pyrw.laws.convert import as_law
from pyrw.solve.bracket.stationary import enclose

UNITS = st.sampled_from([1e-8, 1.0, 3e7])
REFERENCE_DIGITS = 2e-9


def check(walk, levels, tails, rtol, *, plus=None, narrow_above=1e-9):
    tails = np.asarray(tails)
    lower, upper = enclose(walk._step, np.asarray(levels, dtype=float), rtol, plus)
    assert np.all(lower <= tails * (1 + REFERENCE_DIGITS))
    assert np.all(upper >= tails * (1 - REFERENCE_DIGITS))
    assert np.all((upper - lower <= rtol * upper)[tails > narrow_above])


def exponential_rises(walk, unit, depths):
    """With exponential `up`, the tail is (1 - beta unit) exp(-beta x), whatever `down` is."""
    beta = walk._step.lundberg.beta
    return np.array(depths) / beta, (1 - beta * unit) * np.exp(-np.array(depths))


@cases.each("maximum")
def test_every_reference_value_is_enclosed(case):
    check(cases.walk(case), *cases.tail(case), 0.1)


@pytest.mark.parametrize(
    "name", ["M/Lomax(1.5)/1, infinite variance", "D/Lomax(3)/1", "E2/E3/1", "M/M/1, load 0.999"]
)
def test_the_default_width_is_reached(name):
    case = cases.named(name)
    check(cases.walk(case), *cases.tail(case), 0.01)


@pytest.mark.parametrize("rtol", [0.3, 1e-3, 1e-4])
def test_the_width_follows_the_tolerance(rtol):
    check(pyrw.Walk("expon()", "expon(scale=2)"), [0, 3], [0.5, 0.5 * math.exp(-1.5)], rtol)


@settings(max_examples=6)
@given(
    st.sampled_from(["gamma", "lognorm", "weibull_min"]),
    st.floats(0.5, 2),
    st.floats(0.1, 0.9),
    UNITS,
)
def test_closed_form_for_exponential_rises_is_enclosed_in_any_unit(family, shape, load, unit):
    law = getattr(stats, family)
    walk = pyrw.Walk(stats.expon(scale=unit), law(shape, scale=unit / load / law.mean(shape)))
    check(walk, *exponential_rises(walk, unit, [0, 0.3, 4]), 0.05)


@pytest.mark.parametrize(
    "down",
    ["lomax(0.7)", [0.3, 1.1, math.pi], pyrw.Layer("lomax(1.5, scale=3)", limit=4), "poisson(2)"],
)
def test_atoms_or_an_infinite_mean_below_are_enclosed(down):
    walk = pyrw.Walk("expon()", down)
    check(walk, *exponential_rises(walk, 1, [0, 1, 3]), 0.05)


@given(st.lists(st.floats(0.01, 1), min_size=3, max_size=6), UNITS)
def test_closed_form_for_unit_rises_on_a_lattice_is_enclosed_tightly(weights, unit):
    probs = np.r_[0.3, 0.7 * np.array(weights) / sum(weights)]
    values = np.r_[1, -np.arange(1, probs.size)]
    ratio = optimize.brentq(lambda r: probs @ r ** (-1.0 * values) - 1, 1e-3, 1 - 1e-6, xtol=1e-15)
    k = np.array([0, 3, 40])
    check(
        pyrw.Walk(pyrw.Discrete(values * unit, probs)),
        k * unit,
        ratio ** (k + 1),
        1e-6,
        narrow_above=0,
    )


def test_an_unbounded_lattice_walk_is_enclosed():
    walk = pyrw.Walk("poisson(0.8)", 1)
    check(walk, [0], [1 - 0.2 * math.exp(0.8)], 1e-6)


def test_atoms_on_no_lattice_are_enclosed():
    walk = pyrw.Walk(pyrw.Discrete([-math.sqrt(2), 1], [0.8, 0.2]))
    levels = [0.1, 2.1]
    check(walk, levels, walk.maximum(steps=150).sf(levels), 0.05)


def test_an_added_term_gives_the_sojourn_time():
    levels = np.array([-1.0, 0, 1, 20])
    walk = pyrw.Walk("expon()", "expon(scale=2)")
    check(walk, levels, stats.expon(scale=2).sf(levels), 0.01, plus=walk._step.up)


def test_an_added_term_may_be_unbounded_below():
    levels = np.array([-3.0, 0, 5])
    tails = (stats.norm.sf(levels) + stats.exponnorm(2).sf(levels)) / 2
    check(
        pyrw.Walk("expon()", "expon(scale=2)"), levels, tails, 0.01, plus=as_law("norm()", "plus")
    )


def test_a_width_out_of_reach_warns_and_is_still_valid():
    with pytest.warns(pyrw.AccuracyWarning, match="still contains"):
        bracket = pyrw.Walk("expon()", "expon(scale=2)").maximum().bracket(1000, rtol=1e-5)
    assert bracket.lower <= 0.5 * math.exp(-500) <= bracket.upper
