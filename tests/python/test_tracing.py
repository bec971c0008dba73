"""Traced functions against NumPy's own evaluation of them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special
from support import flattened, problem_with, traced_values

RANDOM = np.random.default_rng(0)
A, B, W = RANDOM.normal(size=(6, 6)), RANDOM.normal(size=(2, 6)), RANDOM.uniform(1, 2, 6)
REPEATABLE = settings(derandomize=True, database=None, deadline=None)


def fills_in_place(x):
    y = np.zeros_like(x)
    view = y[1:4]
    view += x[:3]
    y[0] = x[5] ** 2
    y[[4, 5]] = 7, x[1]
    y *= 2
    return np.concatenate([y, view])


def keeps_a_scalar(x):
    first = total = x[0]
    for element in x[1:]:
        total += element
    copy = x.copy()
    copy[0] = 0
    return [first, total, x[0]]


def fills_an_array_of_objects(x):
    y = np.array([x[0], 1])
    y += x[2]
    return y * x[:2] + np.sum(x, dtype=float) + np.linalg.norm(x[:0])


def fills_a_mask(x):
    mask = x > 0
    mask[0] = x[1]
    mask |= x < -0.5
    return mask + mask


FUNCTIONS = [
    fills_in_place,
    keeps_a_scalar,
    fills_an_array_of_objects,
    fills_a_mask,
    lambda x: -(x**2) + (-x) ** 2 - (x - (x - 1)) / (2 * (x + 3)) / -2 + 2**-x + (-2.0) ** 2 * (W**x) ** x,
    lambda x: [
        x // 0.3,
        x % 0.3,
        x % -0.3,
        np.fmod(x, 0.3),
        np.trunc(3 * x),
        (3 * x).astype(int),
        +x,
        abs(x),
    ],
    lambda x: [np.rint(0 * x + [0.5, 1.5, 2.5, -0.5, -1.5, 0.4]), np.round(x, 1), np.floor(x), np.ceil(x)],
    lambda x: [
        f(x) for f in (np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan, np.sinh, np.cosh, np.tanh)
    ],
    lambda x: [
        f(x) for f in (np.arcsinh, np.arctanh, np.exp, np.exp2, np.expm1, np.log1p, np.cbrt, np.square)
    ],
    lambda x: [f(x + 2) for f in (np.log, np.log2, np.log10, np.sqrt, np.arccosh, np.reciprocal, np.degrees)],
    lambda x: [
        f(x) for f in (np.sign, np.fabs, np.sinc, np.radians, special.erf, special.erfc, special.ndtr)
    ],
    lambda x: [special.expit(x), special.logit(x**2), special.log_expit(x), special.xlogy(W - W[0], x + 2)],
    lambda x: [
        f(x, x[::-1]) for f in (np.arctan2, np.hypot, np.logaddexp, np.copysign, np.maximum, np.minimum)
    ],
    lambda x: [np.heaviside(np.maximum(x, 0), 0.25), np.clip(x, -0.2, np.inf), x.clip(None, W - 1.5)],
    lambda x: np.clip(x, [-np.inf, 0, 0, -np.inf, 0.5, 0], 0.6),
    lambda x: [(x > 0) + (x > -0.5), (x > 0) * 1 + (x > -0.5), (x > 0) & ~(x >= 0.5), (x < 0) ^ (x <= 0.5)],
    lambda x: [(x > 0).sum(), (x > 0).mean(), np.any(x > 0.9), np.all(x != 2), np.count_nonzero(x < 0)],
    lambda x: [(x > 0) @ (x > -2), (x > 0) @ W, sum(x > 0), np.logical_and(x[0], x[1]), np.logical_not(x[2])],
    lambda x: [
        np.where(x > 0, np.sqrt(abs(x)), -1),
        np.where(W > 1.5, x, 0),
        np.select([x < 0, x < 0.5], [x, 2], 3),
    ],
    lambda x: np.hstack([x[::2], x[-1], x[4:1:-1], x[[0, 0, 3]], x[W > 1.5], x[..., None][2], 1, 2, x[:0]]),
    lambda x: (
        np.concatenate([np.ones(9), x, [1, 2], np.arange(7), np.repeat(x[2], 8), np.tile(x[:2], 3)]) * 2
    ),
    lambda x: [
        np.roll(x, 2),
        np.flip(x),
        np.cumsum(x),
        np.append(np.diff(x), 1),
        np.pad(x[:4], 1, "reflect"),
    ],
    lambda x: np.pad(np.diff(x, 2), (1, 2), constant_values=x[0]),
    lambda x: [A @ x, x @ A, A.T.dot(x), np.dot(x, A), np.diag(x) @ A @ x, np.linalg.solve(A, x)],
    lambda x: [x @ x, x @ A @ x, np.inner(x, W), np.vdot(W, x), (B @ x)[1], np.trace(np.outer(x, W) @ A)],
    lambda x: (x[:, None] * A) @ B.T + (B @ np.outer(x, x)).T + B[:1] @ x,
    lambda x: [np.einsum("ij,j", A, x), np.einsum("i,ij,k->j", x, A, x), np.einsum("ii->i", np.outer(x, W))],
    lambda x: np.einsum("ba,bc", x.reshape(2, 3), B),
    lambda x: [f(x) for f in (np.sum, np.mean, np.prod, np.min, np.max, np.var, np.std, np.logaddexp.reduce)],
    lambda x: [np.linalg.norm(x, order) for order in (None, 0, 1, 2, 3, np.inf, -np.inf)],
    lambda x: [
        np.linalg.norm(x - B, axis=1),
        (x * B).max(1),
        np.average(x * B, 1, W),
        (x * B).std(-1, ddof=1),
    ],
    lambda x: x.reshape(2, 3) - x.reshape(3, 2).T.mean(axis=0, keepdims=True) + x.reshape(2, 3).cumsum(0),
    lambda x: np.tril(np.subtract.outer(x, x) ** 2).sum(0) + np.add.reduce(x * B) + x[:0].sum(),
    lambda x: (x.reshape(1, 2, 3) * x.reshape(3, 2, 1)).sum(axis=(0, 2)),
    lambda x: np.column_stack(np.split(x, 2)) + np.stack([x[:3], W[:3]], axis=1) + np.vstack(x[:3]),
    lambda x: [
        np.interp(x, [-0.5, 0, 0.7], [1, -1, 2]),
        np.interp(x, [-0.5, 0.5], x[:2], 5, 6),
        np.polyval(W, x),
    ],
    lambda x: np.sin(np.array([x[0], 2 * x[1]])) @ np.array([[1, x[2]], [0, np.exp(x[3])]]),
    lambda x: [
        np.sum([x[0], x[1]]),
        np.linalg.norm(np.asarray(x)),
        np.mean([v**2 for v in x]),
        len(x),
        x.size,
    ],
    lambda x: x * pd.Series(W) + np.float32(0.1) + np.arange(6) + np.full_like(x, 3) + np.ones_like(x),
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f"line {f.__code__.co_firstlineno}")
def test_each_rule_agrees_with_numpy(function):
    for x in np.random.default_rng(1).uniform(-0.95, 0.95, (3, 6)):
        expected = flattened(function(x.copy())).astype(float)
        np.testing.assert_allclose(traced_values(function, x), expected, rtol=1e-11, atol=1e-13)


# Each is continuous, so that rounding cannot choose another branch.
STEPS = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: -(a**2) - 0.5 * -b,
    lambda a, b: np.tanh(a) ** 3 + np.sin(b),
    lambda a, b: np.maximum(a, b),
    lambda a, b: np.where(a > b, a - b, np.expm1(np.minimum(a - b, 0))),
    lambda a, b: a @ b,
    lambda a, b: np.outer(a, b)[:3, :4],
    lambda a, b: np.stack([a, b], axis=-1),
    lambda a, b: np.concatenate([np.ravel(a)[:4], np.ravel(b)[-3:]]),
    lambda a, b: a.T,
    lambda a, b: a[::-1],
    lambda a, b: a[1:],
    lambda a, b: a[..., 0],
    lambda a, b: a[:, None],
    lambda a, b: np.roll(a, 1),
    lambda a, b: np.sum(a, axis=0),
    lambda a, b: np.mean(a, axis=-1, keepdims=True),
    lambda a, b: np.linalg.norm(a),
    lambda a, b: np.cumsum(a, axis=-1),
    lambda a, b: np.min(a),
]
PROGRAMS = st.lists(
    st.tuples(st.sampled_from(STEPS), st.integers(1, 6), st.integers(1, 6)), min_size=4, max_size=25
)


@settings(REPEATABLE, max_examples=300)
@given(PROGRAMS, st.integers(1, 6), st.integers(0, 1000))
def test_random_programs_agree_with_numpy(program, dim, seed):
    """Each step combines two of the latest values. Those that NumPy refuses are left out."""
    x = np.random.default_rng(seed).uniform(-1, 1, dim)

    def start(x):
        return [A[:dim, :dim], W[:dim], np.float64(-1.5), x[0], x * W[:dim], x]

    values, steps = start(x), []
    for step, a, b in program:
        try:
            value = step(values[-a], values[-b])
        except (ValueError, IndexError, TypeError):
            continue
        if 0 < np.size(value) < 50 and np.abs(value).max() < 100:
            values.append(value)
            steps.append((step, a, b))
    assume(steps)

    def function(x):
        values = start(x)
        for step, a, b in steps:
            values.append(step(values[-a], values[-b]))
        return values[-3:]

    np.testing.assert_allclose(traced_values(function, x), flattened(values[-3:]), rtol=1e-9, atol=1e-10)


def test_a_loop_that_reuses_a_value_gives_a_formula_of_linear_size():
    def iterate(rounds):
        def function(x):
            for _ in range(rounds):
                x = np.sin(x) * x + 0.5 * np.cos(x)
            return x.sum()

        return function

    short, long = (len(problem_with(terminal=iterate(n)).to_toml()) for n in (200, 400))
    assert long < 2.2 * short
    x = np.array([0.1, -0.2, 0.3])
    assert traced_values(iterate(400), x) == pytest.approx(iterate(400)(x), rel=1e-12)


def test_a_long_chain_is_not_too_deep_for_the_parser():
    def function(x):
        for _ in range(500):
            x = np.sin(1 - x)
        return x

    x = np.array([0.1, 0.2])
    np.testing.assert_allclose(traced_values(function, x), function(x), rtol=1e-12)


def test_vector_operations_stay_whole():
    text = problem_with(
        1000, diffusion=lambda x, dW: 0.2 * x * dW, terminal=lambda x: np.cos(x[1:] @ x[:-1])
    ).to_toml()
    assert 'diffusion = "0.2*x*dW"' in text
    assert 'terminal = "cos(dot(x[1:1000], x[0:999]))"' in text


def test_a_large_matrix_is_one_constant_and_one_operation():
    matrix = np.random.default_rng(2).normal(size=(500, 500))
    text = problem_with(500, diffusion=lambda dW: matrix @ dW, drift=lambda x: x @ matrix.T).to_toml()
    assert 'diffusion = "matmul(array1, dW)"' in text
    assert 'drift = "matmul(array1, x)"' in text


def test_a_functions_arrays_leave_the_users_constants_alone():
    problem = problem_with(
        6, constants={"array1": 2, "v1": 3}, terminal=lambda x: [x @ W] * 2, exact=["array1", "v1*x[0]"]
    )
    np.testing.assert_array_equal(problem.exact(1.0), [2, 3])


def test_variables_go_by_name_with_their_shapes():
    seen = {}

    def driver(gradient, z, /, u, scale=2, *, x, t):
        seen.update(t=t.shape, x=x.shape, u=u.shape, z=z.shape, gradient=gradient.shape)
        return scale * u

    problem_with(driver=driver, noise=lambda u, dB: u[0] * dB[0])
    assert seen == {"t": (), "x": (3,), "u": (), "z": (3,), "gradient": (3,)}
    problem_with(driver=driver, terminal=lambda x: x[:2], noise=lambda: 0)
    assert seen == {"t": (), "x": (3,), "u": (2,), "z": (2, 3), "gradient": (2, 3)}
    problem = problem_with(noises=2, exact=lambda B, t, x: x[0] + 10 * t + B @ [100, 1000])
    assert problem.exact(1, t=0.5, B=[2, 3]) == 3206
    assert problem_with(exact=partial(lambda x, t: t * x[0], t=7)).exact(1, t=0.5) == 7
