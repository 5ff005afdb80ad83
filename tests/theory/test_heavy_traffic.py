import math

import cases
import mpmath
import numpy as np
import pytest
from scipy import special, stats

import pyrw
from pyrw.theory._mittag_leffler import mittag_leffler


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_gaussian_steps_get_siegmunds_constant(unit):
    rho = -special.zeta(0.5) / math.sqrt(2 * math.pi)
    walk, levels = pyrw.Walk(stats.norm(-0.25 * unit, unit)), np.array([0.0, 3, 50])
    expected = np.exp(-0.5 * (levels + rho))
    assert walk.heavy_traffic(levels * unit) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("name", "highest", "tolerance"),
    [
        ("M/M/1, load 0.999", math.inf, 1e-5),
        ("M/D/1, load 0.9", math.inf, 0.03),
        ("simple walk", math.inf, 1e-8),
        ("M/Lomax(3.5)/1, load 0.99", 1000, 0.025),
        ("M/Lomax(1.5)/1, infinite variance", math.inf, 0.05),
    ],
)
def test_the_limit_is_near_the_reference_for_a_small_drift(name, highest, tolerance):
    case = cases.named(name)
    levels, truth = np.array([pair for pair in case["tail"] if pair[0] <= highest]).T
    assert cases.walk(case).heavy_traffic(levels) == pytest.approx(truth, rel=tolerance, abs=0)


def test_the_corrected_limit_is_second_order_on_a_lattice():
    def error(a):
        walk = pyrw.Walk(pyrw.Discrete([-1, 3], [0.75 + a / 4, 0.25 - a / 4]))
        level = round(3 / a)
        return abs(walk.heavy_traffic(level) / walk.maximum().sf(level) - 1)

    assert error(0.01) < error(0.1) / 50


@pytest.mark.parametrize(
    ("up", "down"),
    [
        (stats.lomax(1.4, scale=0.4 * 0.995), stats.expon()),
        (stats.lomax(2.9, scale=1.9 * 0.99), stats.lomax(1.5, scale=0.5)),
    ],
    ids=["heavy rises", "heavier falls"],
)
def test_the_limit_is_near_the_solver_for_an_infinite_variance(up, down):
    walk = pyrw.Walk(up, down)
    maximum = walk.maximum(rtol=1e-3)
    levels = maximum.isf([0.8, 0.5, 0.1])
    assert walk.heavy_traffic(levels) == pytest.approx([0.8, 0.5, 0.1], rel=0.02)


def test_mittag_leffler_of_order_one_half_is_the_scaled_error_function():
    u = np.array([0, 1e-6, 0.3, 5, 1e3, 1e12, 1e200])
    assert mittag_leffler(0.5, u) == pytest.approx(special.erfcx(u), rel=1e-10, abs=0)


@pytest.mark.parametrize("order", [0.05, 0.3, 0.95])
def test_mittag_leffler_matches_its_series(order):
    series = mpmath.fsum((-0.7) ** k * mpmath.rgamma(order * k + 1) for k in range(200))
    assert mittag_leffler(order, np.array([0.7])) == pytest.approx(float(series), rel=1e-10)


def test_the_limit_is_a_tail_at_every_level():
    walk = pyrw.Walk(stats.lomax(1.5, scale=0.4), 1)
    assert walk.heavy_traffic([[-1, math.inf]]).tolist() == [[1, 0]]
    assert isinstance(walk.heavy_traffic(3), float)
    assert pyrw.Walk(1, 2).heavy_traffic(0) == 0


def test_far_from_heavy_traffic_the_correction_stops_at_the_first_step():
    walk = pyrw.Walk(stats.expon(), stats.expon(scale=100))
    assert walk.heavy_traffic(0) == pytest.approx(1 / 101)


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [
        ("lomax(1.5)", "lomax(1.5, scale=2)", "two-sided stable"),
        ("expon()", "lomax(0.5)", "minus infinity"),
        ("expon()", 1, "negative drift"),
    ],
)
def test_walks_without_a_closed_limit_are_refused(up, down, message):
    with pytest.raises(ValueError, match=message):
        pyrw.Walk(up, down).heavy_traffic(1)
