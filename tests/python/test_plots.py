import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from support import TINY, problem_with

import cuspde

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_default_is_a_panel_for_each_path_against_the_mean(solution):
    axes = solution.plot()
    assert [ax.get_title() for ax in axes] == ["path 0", "path 1", "path 2"]
    assert (axes[0].get_xlabel(), legend(axes[0])) == ("mean(x)", ["computed", "exact"])
    mean, exact = axes[2].lines[1].get_data()
    np.testing.assert_allclose(exact, solution.exact(np.outer(mean, np.ones(5)), path=2))


def test_a_slice_shows_the_solutions_values(solution):
    ax = solution.plot("slice", coordinate=4, at=0.1, t=0.5, path=[2], range=(-0.1, 0.2))
    assert (ax.get_xlabel(), legend(ax)) == ("x[4]", ["path 2", "exact"])
    assert ax.lines[0].get_xydata()[0].tolist() == [-0.1, solution([0.1] * 4 + [-0.1], 0.5, path=2)]


def test_a_map_has_its_first_coordinate_across(system, tmp_path):
    _, given = pyplot.subplots()
    ax = system.plot("map", coordinates=(2, 0), t=1, ax=given)
    assert ax is given
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[2]", "x[0]")
    # The first component's data is x[0], which rises up the picture.
    rising = np.tile(np.linspace(-1, 1, 61)[:, None], 61)
    np.testing.assert_allclose(ax.collections[0].get_array().reshape(61, 61), rising, atol=1e-7)
    ax.figure.savefig(tmp_path / "map.png")


def test_over_time_there_is_a_band_and_a_mean(solution):
    ax = solution.plot("time", path=1)
    assert legend(ax) == ["5% to 95%", "mean of 3", "path 1"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [solution(t=t).mean() for t in solution.grid])
    np.testing.assert_array_equal(solution.plot("loss").lines[1].get_ydata(), solution.training(1).loss)


def test_a_region_of_one_point_is_drawn_over_time():
    solution = cuspde.solve(problem_with(region=(0, 0)), **TINY)
    assert solution.plot().get_xlabel() == "t"
    with pytest.raises(cuspde.InputError, match="give `range`"):
        solution.plot("map")


@pytest.mark.parametrize(
    "keywords",
    [
        {"kind": "pie"},
        {"at": 0},
        {"path": 3},
        {"component": 1},
        {"range": (1, 0)},
        {"kind": "slice", "coordinate": 5},
        {"kind": "map", "coordinates": (1, 1)},
    ],
)
def test_a_bad_keyword_is_named_and_leaves_no_figure(solution, keywords):
    with pytest.raises(cuspde.InputError, match=f"`{list(keywords)[-1]}`"):
        solution.plot(**keywords)
    assert pyplot.get_fignums() == []
