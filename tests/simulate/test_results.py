import dataclasses
import pickle

import numpy as np
import pytest

from pyrw import Estimate


def test_a_scalar_estimate_prints_the_digits_that_its_error_supports():
    estimate = Estimate(3.0213e-9, 2.94e-11, (2.9637e-9, 3.0789e-9), "tilting", 16384)
    assert repr(estimate) == (
        "Estimate(value=3.021e-09, stderr=2.9e-11, 95% interval [2.964e-09, 3.079e-09], "
        'method="tilting", samples=16384)'
    )


def test_an_array_estimate_is_immutable_comparable_and_prints_a_row_for_each_value():
    values = np.array([0.5, 0.25])
    estimate = Estimate(values, values / 10, (values - 0.1, values + 0.1), "counting", 100)
    assert (
        pickle.loads(pickle.dumps(estimate)) == estimate != dataclasses.replace(estimate, samples=9)
    )
    assert estimate._repr_html_().count("<tr>") == 3
    with pytest.raises(ValueError, match="read-only"):
        estimate.value[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.samples = 1
