"""What cannot be traced is refused at the user's line, with what to write."""

import math

import numpy as np
import pytest
from scipy import special, stats
from support import problem_with

import cuspde


def refusal(**keywords):
    with pytest.raises(cuspde.InputError) as caught:
        problem_with(**keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda x: 1 if x[0] > 0 else 0, "np.where(condition, a, b)"),
        (lambda x: max(x[0], 0), "np.maximum"),
        (lambda x: 0 < x[0] < 1, "& and |"),
        (lambda x: math.sin(x[0]), "np.sin(x) for math.sin(x)"),
        (lambda x: float(x[0]), "plain number"),
        (lambda x: np.array([x[0], 1], dtype=float), "np.stack"),
        (lambda x: np.zeros(3).__setitem__(0, x[0]), "np.zeros_like(x)"),
        (lambda x: np.zeros(3).__iadd__(x), "a = a + b"),
        (lambda x: x[x > 0].sum(), "an index cannot vary"),
        (lambda x: [1, 2][x[0]], "an index cannot vary"),
        (lambda x: np.sum([x[0] > 0, x[1] > 0]), "np.stack"),
        (lambda x: np.sort(x)[0], "numpy.sort has no formula"),
        (lambda x: special.gamma(x[0]), "gamma has no formula"),
        (lambda x: stats.norm.cdf(x[0]), "scipy.special.ndtr for norm.cdf"),
        (lambda x: special.logsumexp(x), "SciPy's logsumexp"),
        (lambda x: np.exp([x[0], 1.0]), "np.stack"),
        (lambda x, t=2: t * x[0], "has a default"),
        (lambda x: x[0] ^ 2, "a**b"),
        (lambda x: np.add(x, 1, where=[True, False, True]), "`where`"),
        (lambda x: x[0] * 1j, "real numbers"),
        (lambda x: x[0] * np.nan, "finite"),
        (lambda x: np.interp(x[0], [1, 0], [0, 1]), "increasing"),
        (lambda x: x @ np.ones(4), "(3,) and (4,)"),
        (lambda x: x[3], "out of bounds"),
        (lambda x: np.outer(x, x), "the shape (3, 3)"),
        (lambda x: None, "`return`"),
        (lambda y: y, "cannot take `y`. Its parameters name the variables that it wants, from t, x."),
    ],
)
def test_the_line_and_the_remedy_are_named(function, advice):
    message = refusal(terminal=function)
    assert message.startswith(f"{__file__}:{function.__code__.co_firstlineno}: ")
    assert "`terminal`" in message
    assert advice in message.split("\n")[0]


def test_the_line_is_the_one_that_ran_inside_a_helper():
    def payoff(s):
        s = s - 1
        if s > 0:
            return s
        return 0

    message = refusal(terminal=lambda x: payoff(x[0]))
    assert message.startswith(f"{__file__}:{payoff.__code__.co_firstlineno + 2}: ")
    assert message.endswith("\n    if s > 0:")


def test_the_librarys_own_checks_point_at_the_function():
    def squared(dW):
        return dW * dW

    message = refusal(diffusion=squared)
    assert message.startswith(
        f"{__file__}:{squared.__code__.co_firstlineno}: the diffusion is not linear in dW"
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"driver": lambda x: x}, "the shape (3,), not one number"),
        ({"driver": lambda u: u[0], "terminal": lambda x: x}, "each of u's 3 components"),
        ({"diffusion": lambda x: np.diag(x)}, "A @ dW"),
        ({"diffusion": 0.5}, "sigma * dW"),
        ({"diffusion": np.eye(3)}, "sigma @ dW"),
        ({"driver": "u + grad"}, "unknown name 'grad' in the driver"),
        ({"terminal": [np.sin, np.cos]}, "one function"),
        ({"terminal": None}, "`terminal`"),
        ({"region": 1}, "`region` must be a pair"),
        ({"region": (0, [1, 2])}, "the region's high has 2 numbers"),
        ({"region": (0, np.nan)}, "`region` must be finite"),
        ({"horizon": -1}, "the horizon must be one positive number"),
        ({"dim": 2.5}, "`dim` must be a whole number"),
        ({"steps": 0}, "steps must be a whole number from 1"),
        ({"steps": 2, "grid": [0, 1]}, "not both"),
        ({"constants": {"a": [1, None]}}, "constants['a']"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    assert message in refusal(**keywords)


def test_a_value_kept_from_another_problem_is_refused():
    kept = []
    problem_with(terminal=lambda x: kept.append(np.sin(x)) or x[0])
    for function in (lambda x: x @ kept[0], lambda: kept[0][0], lambda: kept[0].T):
        assert "another problem" in refusal(terminal=function)
