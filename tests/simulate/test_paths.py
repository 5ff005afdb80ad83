import numpy as np
import pytest
from scipy import stats

import pyrw

WALK = pyrw.Walk("norm(1, 3)", "norm(2, 4)")


def test_paths_start_at_zero_and_have_independent_steps_of_the_right_law():
    paths = WALK.paths(300, 333, rng=0)
    assert paths.shape == (300, 334) and not paths[:, 0].any()
    steps = np.diff(paths).ravel()
    assert stats.kstest(steps, stats.norm(-1, 5).cdf).pvalue > 1e-3
    for lag in 1, 8, 256, 333:
        assert abs(np.corrcoef(steps[lag:], steps[:-lag])[0, 1]) < 4 / np.sqrt(steps.size)


def test_workers_change_no_bit_and_no_path_repeats():
    paths = WALK.paths(3000, 500, rng=1, workers=1)
    assert np.array_equal(paths, WALK.paths(3000, 500, rng=1, workers=3))
    assert np.unique(paths[:, 1]).size == 3000


def test_a_generator_moves_on_and_a_seed_does_not():
    rng = np.random.default_rng(0)
    assert not np.array_equal(WALK.paths(1, 5, rng=rng), WALK.paths(1, 5, rng=rng))
    assert np.array_equal(WALK.paths(1, 5, rng=7), WALK.paths(1, 5, rng=7))


@pytest.mark.parametrize(("count", "steps"), [(0, 5), (5, 0)])
def test_nothing_to_draw_gives_the_right_shape(count, steps):
    assert np.array_equal(WALK.paths(count, steps), np.zeros((count, steps + 1)))


def test_what_is_computed_from_paths_is_plain():
    paths = WALK.paths(3, 5, rng=0)
    assert type(paths.max(axis=1)) is np.ndarray and isinstance(paths.max(), float)


def test_paths_too_large_for_memory_are_refused():
    with pytest.raises(ValueError, match="GB"):
        WALK.paths(10**7, 10**7)
