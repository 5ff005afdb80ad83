import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrw
from pyrw.laws.convert import as_law
from pyrw.solve.perturbed_bracket import enclose


def assert_encloses(walk, perturbation, levels, exact, rtol=0.01):
    x = np.array(levels, dtype=float)
    lower, upper = enclose(walk._step, as_law(perturbation, "perturbation"), x, rtol)
    assert np.all((lower <= exact) & (exact <= upper))
    assert np.all(upper - lower <= rtol * upper)


@cases.each("perturbed")
def test_bracket_contains_the_reference(case):
    levels, tails = cases.tail(case)
    assert_encloses(cases.walk(case), case["perturbation"], levels[1:], tails[1:])


@settings(max_examples=8)
@given(
    family=st.sampled_from(["expon(0", "lomax(2.5, 0", "uniform(-1", "norm(0", "t(4, 0"]),
    gap=st.floats(0.3, 3),
    unit=st.sampled_from([1e-8, 1.0, 1e8]),
)
def test_bracket_contains_proposition_4_in_any_unit(family, gap, unit):
    law = as_law(f"{family}, 1)", "perturbation").affine(unit)
    x = law.isf([0.7, 0.05, 1e-2 if law.support[1] < np.inf else 1e-12])
    exact = -np.expm1(law.logcdf(x) - law.stop_loss(x) / (gap * unit))
    assert_encloses(pyrw.Walk(0, f"expon(scale={gap * unit})"), law, x, exact, rtol=0.05)


def test_bracket_is_sharp_at_the_jumps_of_a_lattice():
    # u(k) = u(1) (2/3)^(k - 1) from 1 on, and u(1) = 1/2 + (0.4 u(0) + 0.6 u(2)) / 2, and so on.
    at_zero, at_one = np.linalg.solve([[1, -0.3], [-0.2, 0.8]], [0.7, 0.5])
    exact = [at_zero, at_one, at_one * 2 / 3, at_one * (2 / 3) ** 29]
    walk = pyrw.Walk(pyrw.Discrete([-0.1, 0.1], [0.6, 0.4]))
    assert_encloses(walk, [0, 0.2], [0, 0.1, 0.25, 3], exact, rtol=1e-3)


@pytest.mark.parametrize(
    ("up", "down", "perturbation", "levels"),
    [
        ("lomax(3)", 1, "uniform(0, 2)", [1, 30]),
        ("expon(scale=0.9)", "expon()", pyrw.Mixture([(0.9, 0), (0.1, "expon(0, 5)")]), [0, 50]),
        (pyrw.Discrete([-1, 2**0.5], [0.7, 0.3]), 0, "norm()", [0, 10]),
    ],
    ids=["heavy steps", "an atom at the level", "atoms off any lattice"],
)
def test_bracket_contains_the_solved_tail(up, down, perturbation, levels):
    walk = pyrw.Walk(up, down)
    solved = pyrw.PerturbedWalk(walk, perturbation).maximum(rtol=1e-4).sf(levels)
    assert_encloses(walk, perturbation, levels, solved, rtol=0.03)
