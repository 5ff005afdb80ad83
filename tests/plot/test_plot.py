import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import pyrw
from pyrw.plot import plot_mean_excess, plot_paths

LIGHT = pyrw.Walk("expon()", "expon(scale=2)")
CURVE_ONLY = {"bracket": False, "bounds": False, "asymptotic": False, "estimates": False}


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), format="svg")  # a warning while drawing fails the test


def legend(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def test_a_light_tail_is_drawn_truly_with_all_four_routes(ax):
    assert LIGHT.maximum().plot(ax) is ax
    x, tail = ax.lines[0].get_data()
    assert tail == pytest.approx(0.5 * np.exp(-x / 2), rel=1e-5)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert legend(ax) == {
        "solved",
        "bracket",
        "upper bound",
        "lower bound",
        "asymptotic",
        "simulated, 95% interval",
    }


def test_a_heavy_tail_gets_two_log_axes(ax):
    pyrw.Walk("lomax(2.5)", "expon()").maximum().plot(ax, **CURVE_ONLY)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_finite_horizon_gets_no_routes_that_are_for_all_time(ax):
    LIGHT.maximum(steps=5).plot(ax, levels=(1, 10))
    assert legend(ax) == {"solved", "bracket"}
    assert ax.lines[0].get_xdata()[[0, -1]].tolist() == [1, 10]


def test_a_second_curve_leaves_the_first_in_view(ax):
    LIGHT.maximum().plot(ax, levels=(0, 60), **CURVE_ONLY)
    LIGHT.maximum().plot(ax, levels=(0, 1), **CURVE_ONLY)
    assert ax.get_ylim()[0] < 0.5 * np.exp(-30)


def test_a_walk_that_cannot_rise_says_so(ax):
    pyrw.Walk(1, 2).maximum().plot(ax)
    assert "is 0" in ax.texts[0].get_text()


def test_labels_stay_text():
    name = r"$\nonsense{ paid$ in US\$"
    ax = Figure().subplots()
    LIGHT.maximum().plot(ax, label=name, title=name, xlabel=name, **CURVE_ONLY)
    picture = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    assert picture.getvalue().count(f">{name}<") == 3


@pytest.mark.parametrize("levels", [5, [20, 1, 5]])
def test_bounds_are_drawn_by_name_on_their_own_side_of_the_truth(ax, levels):
    assert LIGHT.bounds(levels).plot(ax) is ax
    assert ax.lines
    for line in ax.lines:
        x, values = line.get_data()
        excess = values / (0.5 * np.exp(-x / 2)) - 1
        assert np.nanmin(excess if line.get_linestyle() == "-" else -excess) > -1e-9


def test_ladder_points_are_the_new_records_of_each_path(ax):
    plot_paths([[0, 2, 1, 2, 3], [0, -1, 1]], ax=ax, level=2.5)
    assert ax.collections[0].get_offsets().tolist() == [[1, 2], [4, 3], [2, 1]]


def test_many_paths_say_how_many_are_shown(ax):
    assert LIGHT.paths(1000, 10, rng=0).plot(ax) is ax
    assert len(ax.lines) == 200
    assert "200 of 1,000" in ax.get_title()


def test_mean_excesses_are_those_of_the_definition(ax):
    data = np.round(np.random.default_rng(0).pareto(3, 500), 2)
    plot_mean_excess(pyrw.fit_tail(data, threshold=1), ax=ax)
    u, excess = ax.lines[0].get_data()
    assert excess == pytest.approx([np.mean(data[data > level] - level) for level in u])
    assert "threshold 1" in legend(ax)


def test_without_axes_a_new_figure_is_made():
    ax = plot_paths([0, 1, -1])
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_bad_input_is_named():
    with pytest.raises(TypeError, match="ax must be"):
        plot_paths([0, 1], ax=Figure())
    with pytest.raises(ValueError, match="paths is empty"):
        plot_paths([])
    with pytest.raises(ValueError, match="levels must span"):
        LIGHT.maximum().plot(Figure().subplots(), levels=3)


def test_a_missing_matplotlib_is_named():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from pyrw.plot import plot_mean_excess\n"
        "plot_mean_excess(range(100))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: plots need matplotlib" in result.stderr
