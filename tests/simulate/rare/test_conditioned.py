import dataclasses

import numpy as np
import pytest
from scipy import stats

import pyrw

LIGHT = pyrw.Walk("expon(scale=1)", "expon(scale=2)")
HEAVY = pyrw.Walk("lomax(3.5)", "uniform(0, 2)")


@pytest.mark.parametrize(("walk", "steps"), [(LIGHT, None), (HEAVY, None), (HEAVY, 12)])
def test_each_path_runs_from_zero_to_its_first_passage(walk, steps):
    result = walk.paths_above(30, 50, steps=steps, rng=0)
    assert len(result) == 50
    assert result.weights.sum() == pytest.approx(1)
    assert all(path[0] == 0 and path[:-1].max() <= 30 < path[-1] for path in result)
    assert result.times.max() <= (steps or np.inf)


def test_a_light_tail_climbs_steadily_and_overshoots_by_an_exponential():
    result = LIGHT.paths_above(200, 500, rng=0)
    assert np.ptp(result.weights) == 0
    assert np.median(result.largest_steps) < 20
    assert stats.kstest([path[-1] - 200 for path in result], "expon").pvalue > 1e-3


def test_a_heavy_tail_passes_by_one_big_jump():
    assert np.mean(HEAVY.paths_above(300, 200, rng=0).largest_steps > 300) > 0.9


@pytest.mark.parametrize(
    ("walk", "steps"), [(LIGHT, None), (HEAVY, None), (HEAVY, 10), (pyrw.Walk("t(2)", 0.5), 10)]
)
def test_paths_have_the_law_of_plain_paths_that_happen_to_pass(walk, steps):
    plain = np.asarray(walk.paths(60_000, steps or 100, rng=1))
    plain = plain[plain.max(axis=1) > 3]
    times = (plain > 3).argmax(axis=1)
    result = walk.paths_above(3, 4000, steps=steps, rng=0)
    for ours, theirs in [
        (result.times <= 2, times <= 2),
        (np.array([path[-1] > 4 for path in result]), plain[np.arange(times.size), times] > 4),
        (np.array([path[1] < 0 for path in result]), plain[:, 1] < 0),
    ]:
        error = np.sqrt(theirs.var() * (1 / theirs.size + (result.weights**2).sum()))
        assert abs(result.weights @ ours - theirs.mean()) < 4 * error


def test_lattice_paths_stay_on_the_lattice():
    result = pyrw.Walk(pyrw.Discrete([-0.1, 0.1], [0.6, 0.4])).paths_above(0.3, 20, rng=0)
    assert {path[-1] for path in result} == {0.4}


def test_the_result_is_immutable_reproducible_and_prints():
    result = LIGHT.paths_above(5, 3, rng=4)
    assert all(map(np.array_equal, result, LIGHT.paths_above(5, 3, rng=4)))
    assert repr(result).startswith("3 paths given M > 5")
    with pytest.raises(ValueError, match="read-only"):
        result[0][0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.level = 1


def test_the_plot_has_a_line_for_each_path_and_one_for_the_level():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert len(LIGHT.paths_above(5, 3, rng=0).plot(figure.subplots()).lines) == 4


def test_a_negative_level_is_passed_at_the_start():
    assert [path.tolist() for path in LIGHT.paths_above(-1, 2)] == [[0.0], [0.0]]


def test_what_cannot_happen_or_would_take_too_long_is_refused():
    with pytest.raises(ValueError, match="no path passes x = 5 in 4 steps"):
        pyrw.Walk("uniform()").paths_above(5, 1, steps=4)
    with pytest.raises(ValueError, match="smaller count"):
        LIGHT.paths_above(1000, 10**7, rng=0)
