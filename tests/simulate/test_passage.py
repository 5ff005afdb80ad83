import numpy as np
import pytest
from scipy import stats

import pyrw

MM1 = pyrw.Walk("expon()", "expon(scale=2)")
COUNT = 200_000


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values)


@pytest.mark.parametrize("unit", [1, 0.1, 1e-8, 0.7e8])
def test_gamblers_ruin_is_the_same_in_any_unit(unit):
    walk = pyrw.Walk(pyrw.Discrete([unit, -unit], [0.4, 0.6]))
    passages = walk.first_passage(COUNT, above=3 * unit, below=-3 * unit, rng=0)
    wins = (1.5**3 - 1) / (1.5**7 - 1)
    assert_mean(passages.side == 1, wins)
    assert_mean(passages.time, (7 * wins - 3) / -0.2)
    np.testing.assert_allclose(np.unique(passages.position), [-3 * unit, 4 * unit], rtol=1e-15)


def test_a_busy_period_has_its_mean_length_and_an_exponential_idle_time():
    passages = MM1.first_passage(COUNT, below=0, rng=1)
    assert_mean(passages.time, 2)
    assert stats.kstest(-passages.position, stats.expon(scale=2).cdf).pvalue > 1e-3
    assert np.array_equal(passages.maximum == 0, passages.time == 1)


def test_drawn_passages_have_the_law_of_those_read_off_paths():
    barriers = {"above": 2, "below": -9}
    drawn = MM1.first_passage(30_000, steps=10, rng=2, **barriers)
    read = pyrw.first_passage(MM1.paths(30_000, 10, rng=3), **barriers)
    for field in "time", "position", "maximum", "side":
        assert stats.ks_2samp(getattr(drawn, field), getattr(read, field)).pvalue > 1e-3
    assert np.all(drawn.time[drawn.side == 0] == 10)


@pytest.mark.parametrize("count", [5, 40])
def test_a_walks_place_says_nothing_of_its_length(count):
    times = np.array([MM1.first_passage(count, below=-3, rng=seed).time for seed in range(600)])
    assert_mean(times[:, 0], 5)
    assert_mean(times[:, -1], 5)


def test_workers_change_no_bit():
    one, three = (MM1.first_passage(300_000, below=-1, rng=4, workers=n) for n in (1, 3))
    assert np.array_equal(one.position, three.position)


def test_with_no_steps_every_walk_stays_at_its_start():
    passages = MM1.first_passage(3, above=-1, steps=0)
    assert not np.any([passages.time, passages.position, passages.maximum, passages.side])


@pytest.mark.parametrize(
    ("walk", "barriers"),
    [
        (MM1, {}),
        (MM1, {"above": 1}),
        (MM1, {"above": 1, "below": -np.inf}),
        (pyrw.Walk("norm(1)"), {"below": -1}),
        (pyrw.Walk("norm()"), {"above": 1}),
        (pyrw.Walk("cauchy()"), {"above": 1}),
        (pyrw.Walk(1, 1), {"above": 1, "below": -1}),
    ],
)
def test_a_passage_that_may_never_come_needs_steps(walk, barriers):
    with pytest.raises(ValueError, match=r"never.*steps, or a second barrier"):
        walk.first_passage(10, **barriers)
    assert walk.first_passage(10, steps=5, **barriers).time.max() <= 5


def test_passages_too_many_for_memory_are_refused():
    with pytest.raises(ValueError, match="GB"):
        MM1.first_passage(10**14, below=0)


def test_ascending_ladder_heights_are_exponential_and_defective():
    ladder = MM1.ladder_heights(COUNT, steps=150, rng=5)
    assert ladder.heights.size / ladder.count == pytest.approx(0.5, abs=0.005)
    assert stats.kstest(ladder.heights, stats.expon.cdf).pvalue > 1e-3
    assert_mean(ladder.epochs, 2)


def test_descending_ladder_heights_are_weak_and_need_no_limit():
    ladder = pyrw.Walk([-1, -1, 1]).ladder_heights(COUNT, direction="down", rng=6)
    assert_mean(ladder.heights == 0, 1 / 3)
    assert ladder.heights.size == COUNT and not ladder.heights.flags.writeable
