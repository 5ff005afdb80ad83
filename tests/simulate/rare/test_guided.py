import math
from dataclasses import replace

import cases
import numpy as np
import pytest

import pyrw
from pyrw.simulate.rare.driver import estimate_levels
from pyrw.simulate.rare.guide import guide_for, one_jump_tail, solved_tail
from pyrw.simulate.rare.guided import guided
from pyrw.simulate.rare.parts import step_parts, step_scale

DISTORTIONS = {
    "too low": lambda step, d: solved_tail(step)(d) - math.log(10),
    "too high": lambda step, d: solved_tail(step)(d) + math.log(3),
    "too steep": lambda step, d: 1.15 * solved_tail(step)(d),
    "too flat": lambda step, d: 0.85 * solved_tail(step)(d),
    "wavy": lambda step, d: solved_tail(step)(d) + np.sin(2 * np.log1p(d)),
    "asymptotic": one_jump_tail,
}


def estimate(step, level, log_tail, *, leaps, rtol):
    guide = guide_for(step, level, log_tail, falls=True)
    scheme = guided(step_parts(step), guide, level, math.inf, step_scale(step), leaps=leaps)
    options = {"workers": None, "executor": None, "budget": 1e8}
    return estimate_levels(level, lambda _: [scheme], rtol=rtol, rng=0, **options)


@pytest.fixture(scope="module", params=[("D/Lomax(3)/1", 1e3), ("U/Lomax(1.8)/1", 1e6)], ids=str)
def problem(request):
    name, level = request.param
    case = cases.named(name)
    return cases.walk(case)._step, level, dict(case["tail"])[level]


@pytest.mark.parametrize("distorted", DISTORTIONS.values(), ids=list(DISTORTIONS))
def test_a_wrong_guide_leaves_the_estimate_unbiased(problem, distorted):
    step, level, truth = problem
    result = estimate(step, level, lambda d: distorted(step, d), leaps=True, rtol=0.02)
    assert abs(result.value - truth) <= 4 * result.stderr


def test_the_walk_that_takes_every_step_meets_the_reference_too():
    case = cases.named("D/Lomax(3)/1")
    step = cases.walk(case)._step
    result = estimate(step, 100.0, solved_tail(step), leaps=False, rtol=0.01)
    assert result.method == "guided sampling"
    assert abs(result.value - dict(case["tail"])[100]) <= 4 * result.stderr


@pytest.mark.parametrize(
    ("up", "down"),
    [
        (
            pyrw.Mixture([(0.9, "weibull_min(2.7)"), (0.1, "t(4.3, loc=185, scale=62)")]),
            "gamma(1.4, scale=15.4)",
        ),
        ("pareto(8.9)", "triang(0.3, scale=87)"),
    ],
    ids=["several large steps", "a rare short step down"],
)
def test_the_guide_covers_the_ways_in_which_the_walk_rises(up, down):
    walk = pyrw.Walk(up, down)
    found = walk.estimate(0, rng=0)
    assert abs(found.value - walk.maximum().sf(0)) < 4 * found.stderr


def test_an_estimate_far_from_the_solver_warns():
    step = pyrw.Walk("lomax(3)", 1)._step
    guide = guide_for(step, 10.0, solved_tail(step), falls=True)
    scheme = guided(step_parts(step), guide, 10.0, math.inf, step_scale(step), leaps=True)
    options = {"rtol": 0.02, "rng": 0, "workers": None, "executor": None, "budget": None}
    with pytest.warns(pyrw.AccuracyWarning, match="far from the solver's 0.5"):
        estimate_levels(10.0, lambda _: [replace(scheme, expected=0.5)], **options)
