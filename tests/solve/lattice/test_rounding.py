import numpy as np
import pytest

import pyrw
from pyrw.laws.convert import as_law
from pyrw.solve.lattice.rounding import round_down, round_up, spread

MIXED = pyrw.Mixture([(0.3, "uniform(0.123, 1)"), (0.7, pyrw.Discrete([-0.5, 0.31], [0.5, 0.5]))])


@pytest.mark.parametrize("given", ["gamma(0.3)", "norm(0.4, 0.001)", "expon()", 0.25, MIXED])
def test_spreading_keeps_the_stop_loss_at_grid_points_and_rounding_encloses_it(given):
    law = as_law(given, "law")
    grid = np.arange(-100, 5001) / 100
    levels = np.array([-1.0, 0.0, 0.2, 0.4, 3.0, 20.0])
    low, middle, high = (
        np.maximum(grid - levels[:, None], 0) @ rounding(law, 0.01, -100, 5000).values
        for rounding in (round_down, spread, round_up)
    )
    assert middle == pytest.approx(law.stop_loss(levels), rel=1e-10, abs=1e-300)
    assert np.all(low <= middle * (1 + 1e-12)) and np.all(middle <= high * (1 + 1e-12))
    assert np.all(high - low <= 0.01 + 1e-12)
