"""A quick part of bench/sweep.py."""

import pytest
import scipy_laws

NAMES = ("arcsine", "fisk", "gumbel_r", "invgamma", "nbinom", "skellam", "t", "triang")


@pytest.mark.parametrize("role", ["up", "down"])
@pytest.mark.parametrize("name", NAMES)
def test_scipy_law_gives_the_right_maximum_without_warning(name, role):
    verdict = scipy_laws.judge(name, dict(scipy_laws.EXAMPLES)[name], role)
    assert verdict.outcome == "right", verdict
