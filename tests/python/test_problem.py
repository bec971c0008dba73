import pickle

import numpy as np
import pytest
from support import TINY, problem_with

import cuspde

POINTS = np.random.default_rng(0).uniform(-0.2, 0.2, (20, 5))


def traced_arctan():
    d, s = 5, 0.25
    return cuspde.Problem(
        dim=d,
        horizon=1,
        region=(-0.2, 0.2),
        drift=lambda x: s * np.sqrt(d) * np.sin(x),
        diffusion=lambda dW: s * np.sqrt(d) * dW,
        driver=lambda x, z: -(np.sin(x) @ z),
        noise=lambda u, dB: -s * np.sqrt(d) * np.sin(u / np.sqrt(d)) ** 2 * dB,
        terminal=lambda x: np.sqrt(d) * (np.arctan(x.mean()) + np.pi / 2),
        exact=lambda x, B: np.sqrt(d) * (np.arctan(x.mean() - s * B) + np.pi / 2),
    )


def test_a_traced_problem_and_its_handwritten_twin_give_the_same_answer(solution):
    traced = cuspde.solve(traced_arctan(), paths=3, **TINY)
    np.testing.assert_array_equal(traced(POINTS), solution(POINTS))
    np.testing.assert_array_equal(traced.exact(POINTS), solution.exact(POINTS))


def test_a_traced_system_and_its_handwritten_twin_give_the_same_answer():
    shared = {"dim": 2, "noises": 2, "grid": [0, 0.6, 1]}
    traced = problem_with(
        drift=lambda x: [-x[1], x[0]],
        diffusion=lambda x, dW: np.array([[1, 0], [0.5 * np.tanh(x[0]), 1]]) @ dW,
        driver=lambda u, z: [u[1] - 0.1 * (z[0] @ z[1]), -u[0]],
        noise=lambda u, dB: [0.2 * u[0] * dB[0], 0.1 * dB[1]],
        terminal=lambda x: [np.cos(x.sum()), np.sin(x.sum())],
        **shared,
    )
    written = problem_with(
        drift=["-x[1]", "x[0]"],
        diffusion="matmul([[1, 0], [0.5*tanh(x[0]), 1]], dW)",
        driver=["u[1] - 0.1*dot(z[0], z[1])", "-u[0]"],
        noise=["0.2*u[0]*dB[0]", "0.1*dB[1]"],
        terminal=["cos(sum(x))", "sin(sum(x))"],
        **shared,
    )
    first, second = (cuspde.solve(problem, **TINY | {"steps": None}) for problem in (traced, written))
    np.testing.assert_array_equal(first(POINTS[:, :2]), second(POINTS[:, :2]))
    np.testing.assert_array_equal(first.grid, [0, 0.6, 1])


def test_the_file_of_a_traced_problem_gives_the_same_answer(tmp_path):
    weights = np.linspace(0.1, 0.9, 5)

    def terminal(x):
        s = np.tanh(weights @ x)
        return s * (1 - s)

    problem = problem_with(5, terminal=terminal, constants={"σ": 0.5}, diffusion='σ*dW # "a" \\ b\n')
    (tmp_path / "twin.toml").write_text(problem.to_toml(), encoding="utf-8")
    twin = cuspde.solve(tmp_path / "twin.toml", **TINY)
    np.testing.assert_array_equal(twin(POINTS), cuspde.solve(problem, **TINY)(POINTS))
    assert "steps" not in problem.to_toml()


def test_new_values_survive_in_the_file_and_in_a_pickle():
    problem = cuspde.Problem.load("arctan", dim=7, constants={"s": np.float32(0.5)})
    expected = np.sqrt(7) * (np.arctan(0.1 - 0.5) + np.pi / 2)
    for copy in (problem, cuspde.Problem.from_toml(problem.to_toml()), pickle.loads(pickle.dumps(problem))):
        assert copy.exact(0.1, B=1) == pytest.approx(expected, rel=1e-14)
    assert repr(problem) == "<cuspde.Problem 'arctan': d = 7, T = 1, terminal data>"


def test_the_catalog_names_problems_that_load():
    assert "arctan" in cuspde.catalog()
    assert [cuspde.Problem.load(name).name for name in cuspde.catalog()] == list(cuspde.catalog())
    with pytest.raises(ValueError, match="Did you mean 'arctan'"):
        cuspde.Problem.load("arctam")
