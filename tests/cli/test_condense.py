import numpy as np
import pytest

import pyrw
from pyrw.cli.condense import condensed
from pyrw.laws.convert import as_law


@pytest.mark.parametrize("make", [lambda data: as_law(data, "data"), pyrw.fit_tail])
def test_condensed_data_keep_their_mean_and_their_far_tail(make):
    law = make(np.random.default_rng(0).lognormal(0, 1.5, 100_000))
    small, levels = condensed(law), np.array([0.0, 1, 10, 100, 300])
    assert small.atoms()[0].size <= 3000
    assert small.mean() == pytest.approx(law.mean(), rel=1e-12)
    assert small.stop_loss(levels) == pytest.approx(law.stop_loss(levels), rel=1e-4)
