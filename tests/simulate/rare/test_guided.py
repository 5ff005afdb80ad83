import math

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


def test_a_tail_that_rests_on_several_large_steps_is_guided_all_the_way():
    up = pyrw.Mixture([(0.9, "weibull_min(2.7)"), (0.1, "t(4.3, loc=185, scale=62)")])
    walk = pyrw.Walk(up, "gamma(1.4, scale=15.4)")
    found = walk.estimate(0, rng=0)
    assert abs(found.value - walk.maximum().sf(0)) < 4 * found.stderr
