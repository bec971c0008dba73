import numpy as np
import pytest

import cuspde

QUICK = {"steps": 4, "iterations": 60}
pytestmark = pytest.mark.filterwarnings("ignore::cuspde.AccuracyWarning")


def problem(**parts):
    plain = {
        "dim": 2,
        "horizon": 0.5,
        "region": (0, 1),
        "diffusion": "0.3*dW",
        "terminal": "cos(x[0]) + x[1]",
    }
    return cuspde.Problem(**plain | parts)


@pytest.mark.parametrize(
    ("functions", "formulas"),
    [
        (
            {"obstacle": {"lower": lambda x: 2 * x[0], "dates": np.array([0.2, 0.4])}},
            {"obstacle": {"lower": "2*x[0]", "dates": [0.2, 0.4]}},
        ),
        (
            {"boundary": {"low": [0, -np.inf], "high": np.inf, "flux": lambda t: t}},
            {"boundary": {"low": "[0, -inf]", "flux": "t"}},
        ),
        (
            {"boundary": {"inside": lambda x: 2.1 - x @ x, "value": 3}},
            {"boundary": {"inside": "2.1 - dot(x, x)", "value": "3"}},
        ),
        (
            {"jumps": {"rate": lambda: np.ones(2), "size": lambda normal: (lambda n: n * n)(normal(2))}},
            {"jumps": {"rate": "ones(d)", "size": "n = normal(2); n*n"}},
        ),
        (
            {"jumps": {"rate": 1, "size": lambda uniform: uniform() - uniform()}},
            {"jumps": {"rate": "1", "size": "uniform(1) - uniform(1)"}},
        ),
        (
            {"driver": lambda m: m, "averages": {"m": {"at": lambda x: x / 2, "of": lambda y, v: y[0] * v}}},
            {"driver": "m", "averages": {"m": {"at": "x/2", "of": "y[0]*v"}}},
        ),
        (
            {"noise": lambda gradient, dB: gradient[0] * dB, "calculus": "stratonovich"},
            {"noise": "gradient[0]*dB", "calculus": "stratonovich"},
        ),
    ],
)
def test_functions_state_what_formulas_do(functions, formulas):
    x = [[0.1, 0.2], [0.9, 0.5]]
    traced, written, plain = (cuspde.solve(problem(**p), **QUICK)(x) for p in (functions, formulas, {}))
    np.testing.assert_allclose(traced, written, rtol=1e-3)
    assert np.abs(written - plain).max() > 0.01


def test_a_solution_says_and_shows_where_the_obstacle_binds():
    solution = cuspde.solve(cuspde.Problem.load("american-put"), **QUICK)
    assert solution.binds([30, 45]).tolist() == [[-1, 0]]
    pytest.importorskip("matplotlib")
    for kind in ("mean", "slice"):
        (marks,) = (line for line in solution.plot(kind).lines if line.get_label() == "on the obstacle")
        np.testing.assert_allclose(marks.get_ydata(), 40 - marks.get_xdata())


def test_bad_parts_are_named():
    with pytest.raises(cuspde.InputError, match="`obstacle` must be a dictionary"):
        problem(obstacle="x[0]")
    with pytest.raises(cuspde.InputError, match="Did you mean 'lower'"):
        problem(obstacle={"lowr": "x[0]"})
    solution = cuspde.solve(problem(boundary={"low": 0, "value": 0}), **QUICK)
    with pytest.raises(cuspde.InputError, match="outside the domain"):
        solution([-1, 0])
    with pytest.raises(cuspde.InputError, match="no obstacle"):
        solution.binds()
