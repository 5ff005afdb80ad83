import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyrw
from pyrw.laws.convert import as_law
from pyrw.simulate.rare.tabulate import ACCURACY, cells_of, integrated_tail_cells

LAWS = {
    "singular": "gamma(0.3, scale=2)",
    "two-sided": "norm(-1, 3)",
    "power": "lomax(1.5)",
    "bounded": "beta(0.5, 3)",
    "tiny unit": "lognorm(1, scale=1e-8)",
    "lattice": "poisson(4)",
    "mixture": pyrw.Mixture([(0.9, "expon()"), (0.1, pyrw.Discrete([0.5, 7], [0.5, 0.5]))]),
    "layer": pyrw.Layer("lomax(2)", deductible=1, limit=30),
}
each_law = pytest.mark.parametrize("law", [as_law(s, "law") for s in LAWS.values()], ids=list(LAWS))


def log_tail(cells, x):
    pieces = cells.cut(np.array([x]))
    return pieces[pieces.upper > x + 4e-16 * abs(x)].log_total


def mean(cells):
    return (np.exp(cells.log_mass) * cells.means).sum()


@each_law
def test_a_table_has_the_mass_and_the_mean_of_its_law(law):
    assert cells_of(law).log_total == pytest.approx(0, abs=1e-12)
    assert mean(cells_of(law)) == pytest.approx(law.mean(), rel=1e-9)


@each_law
def test_a_table_has_the_tails_of_its_law_far_out(law):
    depths = [0.7, 0.1, 1e-3, 1e-20] + ([1e-250] if law.support[1] == math.inf else [])
    for x in law.isf(depths):
        assert log_tail(cells_of(law), x) == pytest.approx(law.logsf(x), abs=2 * ACCURACY)


def test_far_atoms_of_a_heavy_lattice_law_keep_its_tail_and_mean():
    law = as_law("zipf(2.5)", "law")
    assert mean(cells_of(law)) == pytest.approx(law.mean(), rel=1e-8)
    for x in (10.5, 1e5 + 0.5, 1e12 + 0.5):
        assert log_tail(cells_of(law), x) == pytest.approx(law.logsf(x), abs=2 * ACCURACY)


@given(st.floats(-50, 0.9))
def test_tilting_gives_the_moment_generating_function(rate):
    cells = cells_of(as_law("gamma(2.5)", "law")).tilted(rate)
    assert cells.log_total == pytest.approx(-2.5 * math.log1p(-rate), rel=1e-7, abs=1e-11)
    assert mean(cells.weighted(-cells.log_total)) == pytest.approx(2.5 / (1 - rate), rel=1e-6)


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=8, unique=True))
def test_cutting_changes_no_mass_and_no_mean(edges):
    cells = cells_of(as_law(LAWS["mixture"], "law")).shifted(-2.0)
    pieces = cells.cut(np.sort(edges))
    assert pieces.log_total == pytest.approx(cells.log_total, abs=1e-13)
    assert mean(pieces) == pytest.approx(mean(cells), rel=1e-12)


def test_the_integrated_tail_of_data_is_their_stop_loss_premium():
    data = np.random.default_rng(0).pareto(2, 50_000)
    cells = integrated_tail_cells(as_law(data, "law"))
    for x in (0.0, 0.3, 5.0, 0.99 * data.max()):
        premium = np.maximum(data - x, 0).mean()
        assert log_tail(cells, x) == pytest.approx(math.log(premium), abs=5 * ACCURACY)
