import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import TINY, problem_with

import cuspde

X = np.random.default_rng(0).integers(-12, 12, (4, 5)) / 64  # exact in every float type


class Tensor:
    """Offers DLPack and nothing else."""

    def __init__(self, array):
        self.__dlpack__ = array.__dlpack__
        self.__dlpack_device__ = array.__dlpack_device__


def test_results_have_the_axes_path_point_component_coordinate(solution, system):
    assert solution(X).shape == (3, 4)
    assert solution(X.reshape(2, 2, 5)).shape == (3, 2, 2)
    assert solution(X[0]).shape == solution(0.1).shape == solution().shape == (3,)
    assert solution(X[:0]).shape == (3, 0)
    assert solution.gradient(X).shape == solution.z(X).shape == (3, 4, 5)
    assert system(X[:, :3]).shape == (2, 4, 2)
    assert system.gradient(X[:, :3]).shape == (2, 4, 2, 3)
    np.testing.assert_array_equal(solution(X, path=-1), solution(X)[2])
    np.testing.assert_array_equal(solution(X, path=[2, 0]), solution(X)[[2, 0]])
    assert isinstance(solution(path=0), float)


def test_in_one_dimension_a_vector_is_so_many_points():
    solution = cuspde.solve(problem_with(1, terminal=np.sin), **TINY)
    np.testing.assert_allclose(solution(X[0], t=1), np.sin(X[:1]), atol=1e-7)
    assert solution().shape == (1,)
    assert solution(X[0, :, None]).shape == (1, 5)


def test_at_the_horizon_values_and_derivatives_are_the_datas(system):
    x = X[:, :3]
    np.testing.assert_allclose(system(x, t=1, path=1), np.stack([x[:, 0], (x * x).sum(1)], 1), atol=1e-7)
    gradient = np.stack([np.tile([1, 0, 0], (4, 1)), 2 * x], 1)
    np.testing.assert_allclose(system.gradient(x, t=1, path=1), gradient, atol=1e-7)
    np.testing.assert_allclose(system.z(x, t=1, path=1), 0.5 * gradient, atol=1e-7)


def test_many_points_keep_their_order_across_portions(solution):
    x = np.random.default_rng(1).uniform(-0.2, 0.2, (70_000, 5))
    np.testing.assert_array_equal(solution(x, path=0)[::997], solution(x[::997], path=0))


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        Tensor,
        lambda x: Tensor(np.asfortranarray(x, np.float32)),
        lambda x: pd.DataFrame(x).convert_dtypes(),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: np.broadcast_to(x, x.shape),
        *(lambda x, kind=kind: x.astype(kind) for kind in (np.float16, np.float32, np.longdouble, ">f8")),
    ],
)
def test_any_array_gives_the_same_values(solution, convert):
    np.testing.assert_array_equal(solution(convert(X)), solution(X))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"x": X.T}, r"`x` must have 5 coordinates .* \(5, 4\); transpose it"),
        ({"x": X.ravel()}, "`x` must have 5 coordinates"),
        ({"x": np.where(np.arange(5) == 3, np.nan, X)}, r"`x` must be finite, but x\[0, 3\] is nan"),
        ({"x": np.ma.masked_less(X, 0)}, "`x` .* masked"),
        ({"x": X + 1j}, "`x` must be real"),
        ({"x": [[1, 2], [3]]}, "`x` must be real"),
        ({"x": "0.1"}, "`x` must be real"),
        ({"t": 2}, "`t` must be from 0 to the horizon"),
        ({"t": np.nan}, "`t` must be finite"),
        ({"t": [0, 1]}, "`t` must be one number"),
        ({"path": 3}, "`path` must be from -3 to 2"),
        ({"path": 0.5}, "`path` must be a whole number"),
    ],
)
def test_a_bad_argument_is_named(solution, keywords, message):
    with pytest.raises(cuspde.InputError, match=message):
        solution(**keywords)


def test_points_outside_the_region_draw_one_warning_at_the_callers_line(solution):
    with pytest.warns(cuspde.AccuracyWarning, match="x = 9, and 1 more: .* widen `region`") as caught:
        solution([[0] * 5, [9] * 5, [10] * 5])
    assert [warning.filename for warning in caught] == [__file__]


def test_what_a_solve_did_not_measure_is_refused(solution, system):
    for method, remedy in (
        (solution.error, "check=True"),
        (solution.std, "`runs`"),
        (system.exact, "`exact`"),
    ):
        with pytest.raises(cuspde.InputError, match=remedy):
            method()
    checked = cuspde.solve("arctan", check=True, runs=2, **TINY)
    assert (checked.error(X) > 0).all()
    assert (checked.std(X) > 0).all()


def test_refined_values_come_with_intervals_that_hold_the_truth():
    solution = cuspde.solve(problem_with(2, terminal=lambda x: x @ x), **TINY)
    u, error = solution.refine(X[:2, :2], tolerance=1e-2, threads=1)
    assert u.shape == error.shape == (1, 2)
    assert (np.abs(u - (X[:2, :2] ** 2).sum(1) - 2) <= 2 * error).all()
    assert (error < 0.04).all()


def test_pickles_files_and_the_command_give_the_same_values(solution, tmp_path):
    solution.save(tmp_path / "u")
    for copy in (cuspde.load(tmp_path / "u"), pickle.loads(pickle.dumps(solution))):
        np.testing.assert_array_equal(copy(X), solution(X))
        assert repr(copy) == repr(solution)
    command = [sys.executable, "-m", "cuspde", "eval", tmp_path / "u", "--at", "0.125", "--json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert [path["points"][0]["u"][0] for path in report["paths"]] == pytest.approx(solution(0.125), rel=1e-7)
    assert report["accuracy"] == pytest.approx(solution.accuracy)
    with pytest.raises(cuspde.InputError, match="missing"):
        cuspde.load(tmp_path / "missing")


def test_the_repr_tells_what_was_solved_and_how_well(solution):
    assert repr(solution).startswith("<cuspde.Solution of 'arctan': d = 5, 3 paths, 2 steps, ")
    assert repr(solution).endswith(f"accuracy {solution.accuracy:.1e}>")
