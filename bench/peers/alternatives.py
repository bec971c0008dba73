"""What a user would write in JAX for three problems of bench/regions. Each gives u(0, x) at the points."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

BATCH = 256
#: The Monte Carlo paths that stay in the cache at once.
BLOCK = 1024

Tree = Any


@jax.jit
def best_of(points: Array, blocks: int) -> Array:
    """A call on the best asset. All points share opposite pairs of samples of the law at T."""
    volatility, strike = 0.2, 100.0

    def add(index: Array, total: Array) -> Array:
        normals = jax.random.normal(jax.random.fold_in(jax.random.key(1), index), (BLOCK, points.shape[1]))
        growth = jnp.exp(volatility * jnp.concatenate([normals, -normals]) - volatility**2 / 2)
        return total + jnp.maximum((points[:, None] * growth).max(axis=2) - strike, 0).mean(axis=1)

    return jax.lax.fori_loop(0, blocks, add, jnp.zeros(len(points))) / blocks


def network(weights: Tree, x: Array) -> Array:
    for matrix, bias in weights[:-1]:
        x = jax.nn.silu(x @ matrix + bias)
    return (x @ weights[-1][0] + weights[-1][1])[0]


def bumps(x: Array) -> Array:
    d = len(x)
    i = np.arange(d)
    turn = np.sqrt(2 / d) * np.cos(np.pi * np.outer(i + 0.5, i + 0.5) / d)
    return jnp.sum(1 / (1 + (turn @ x - np.sin(i)) ** 2)) - d / 2


def fit(
    weights: Tree, later: Callable[[Array], Array], t: Array, dt: float, key: Array, iterations: int | Array
) -> Tree:
    """One step of deep splitting by Adam, with a cosine schedule and opposite pairs of increments."""
    d = len(weights[0][0])

    def target(x: Array) -> Array:
        value, z = jax.value_and_grad(later)(x)
        return value - dt * z @ z / 2

    def loss(weights: Tree, key: Array) -> Array:
        start, drift, step = jax.random.split(key, 3)
        x = jax.random.uniform(start, (BATCH, d), minval=-1) + jnp.sqrt(t) * jax.random.normal(
            drift, (BATCH, d)
        )
        dw = np.sqrt(dt) * jax.random.normal(step, (BATCH, d))
        targets = (jax.vmap(target)(x + dw) + jax.vmap(target)(x - dw)) / 2
        return jnp.mean((jax.vmap(partial(network, weights))(x) - targets) ** 2)

    def iterate(n: Array, state: Tree) -> Tree:
        weights, mean, square = state
        gradient = jax.grad(loss)(weights, jax.random.fold_in(key, n))
        mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, gradient)
        square = jax.tree.map(lambda s, g: 0.99 * s + 0.01 * g * g, square, gradient)
        rate = (
            1.5e-3
            * (1 + jnp.cos(np.pi * n / iterations))
            * jnp.sqrt(1 - 0.99 ** (n + 1))
            / (1 - 0.9 ** (n + 1))
        )
        weights = jax.tree.map(lambda w, m, s: w - rate * m / (jnp.sqrt(s) + 1e-8), weights, mean, square)
        return weights, mean, square

    zeros = jax.tree.map(jnp.zeros_like, weights)
    return jax.lax.fori_loop(0, iterations, iterate, (weights, zeros, zeros))[0]


@jax.jit
def turned_control(points: Array, effort: int) -> Array:
    """Deep splitting (Beck, Becker, Cheridito, Jentzen and Neufeld). A step starts from the later one."""
    steps, width, d = 20, 128, points.shape[1]
    dt, key, iterations = 1 / steps, jax.random.key(1), 25 * effort
    shapes = [(d, width), (width, width), (width, 1)]
    weights = [
        (jax.random.normal(part, shape) / np.sqrt(shape[0]), jnp.zeros(shape[1]))
        for part, shape in zip(jax.random.split(key, 3), shapes, strict=True)
    ]
    weights = fit(weights, bumps, jnp.asarray(1 - dt), dt, key, 10 * iterations)

    def earlier(n: Array, later: Tree) -> Tree:
        t = (steps - 1 - n) * dt
        return fit(later, partial(network, later), t, dt, jax.random.fold_in(key, -n), iterations)

    return jax.vmap(partial(network, jax.lax.fori_loop(1, steps, earlier, weights)))(points)
