import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from pyrw.laws.convert import as_law
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.law_tables import LawTables, Needs
from pyrw.solve.panels.piecewise import Mesh, Piecewise
from pyrw.solve.panels.tabulate import tabulate


def random_function(generator, panels):
    edges = np.sort(generator.uniform(-3, 3, panels + 1))
    mesh = Mesh(edges, generator.normal(size=panels), generator.normal(size=panels))
    return Piecewise(mesh, generator.normal(size=(panels, 5)))


@given(st.integers(0, 2**32))
def test_a_convolution_equals_quadrature(seed):
    generator = np.random.default_rng(seed)
    kernel, f, x = random_function(generator, 9), random_function(generator, 2), generator.normal()
    ends = np.r_[f.mesh.edges, x - kernel.mesh.edges]
    low, high = max(ends[0], ends[-1]), min(ends[2], ends[3])
    cuts = np.unique(np.clip(ends, low, max(low, high)))
    truth = sum(
        integrate.fixed_quad(lambda y: kernel(x - y) * f(y), cuts[i], cuts[i + 1], n=30)[0]
        for i in range(cuts.size - 1)
    )
    assert Kernel([kernel]).apply(f, np.array([x]), np.zeros(1))[0] == pytest.approx(
        truth, abs=1e-9
    )


def test_averaging_over_many_atoms_equals_their_plain_sum():
    data = np.random.default_rng(0).normal(size=100_000)
    tables = LawTables(as_law(data, "data"), Needs.throughout(50.0, 1e-12, 1.0))
    mesh = Mesh(
        np.array([-200.0, 0.0, 1.0, 40.0]), np.array([0, -0.5, -2.0]), np.array([0, 1.5, 2.0])
    )
    f, x = Piecewise(mesh, np.array([[1, 0], [1, 0.2], [1, 0.0]])), np.array([0.0, 0.7, 9.0])
    truth = [f(level - data).mean() for level in x]
    np.testing.assert_allclose(tables.average(f, x, 0 * x), truth, rtol=1e-11)


def test_a_table_keeps_its_relative_accuracy_past_underflow():
    table, missed = tabulate(lambda x: -np.sqrt(x), np.array([1.0, 1e7]), rtol=1e-10, scale=1.0)
    x = np.geomspace(1, 1e7, 500)
    assert missed == 0
    np.testing.assert_allclose(table.log(x), -np.sqrt(x), atol=1e-9, rtol=0)
