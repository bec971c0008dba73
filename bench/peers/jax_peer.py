"""The paper's recipe in JAX. A step's whole training is one compiled scan, mapped over the replicas."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from example import BATCH, CENSUS, EPOCH, LEAK, NORM_EPSILON, PATIENCE, RATE, REGION, Example, main
from jax import Array, lax, random

Tree = Any


def fresh_network(key: Array, example: Example, outputs: int) -> Tree:
    sizes = [example.dim, example.width, example.width, outputs]
    matrices = [
        random.normal(part, (rows, columns)) * math.sqrt(2 / rows)
        for part, rows, columns in zip(random.split(key, 3), sizes, sizes[1:], strict=False)
    ]
    hidden = [(matrix, jnp.ones(example.width), jnp.zeros(example.width)) for matrix in matrices[:2]]
    return hidden, (matrices[2], jnp.zeros(outputs))


def run_network(network: Tree, x: Array, statistics: Tree = None) -> tuple[Array, Tree]:
    """Normalises by the batch, unless `statistics` are given. Returns those that it used."""
    hidden, (head, head_bias) = network
    used = []
    for layer, (matrix, gain, bias) in enumerate(hidden):
        x = x @ matrix
        mean, inverse = statistics[layer] if statistics else (x.mean(0), lax.rsqrt(x.var(0) + NORM_EPSILON))
        used.append((mean, inverse))
        x = jax.nn.leaky_relu((x - mean) * (inverse * gain) + bias, LEAK)
    return x @ head + head_bias, used


def advance(example: Example, x: Array, dw: Array) -> Array:
    return x + example.sigma * (jnp.sin(x) * example.dt + dw)


def simulate(example: Example, key: Array) -> Array:
    def step(x: Array, part: Array) -> tuple[Array, Array]:
        return advance(example, x, random.normal(part, x.shape) * example.dt**0.5), x

    first, rest = random.split(key)
    start = random.uniform(first, (example.pool, example.dim), minval=-REGION, maxval=REGION)
    return lax.scan(step, start, random.split(rest, example.steps))[1]


def finished_u(finished: Tree, x: Array) -> Array:
    network, statistics, shift = finished
    return run_network(network, x, statistics)[0][:, 0] + shift


def make_samples(
    example: Example, later: Tree, db: Array, x: Array, key: Array
) -> tuple[Array, Array, Array]:
    """X, the vector that V multiplies in the residual, and the target. The driver is -sin(x) . z."""
    dw = random.normal(key, x.shape) * example.dt**0.5
    ahead = advance(example, x, dw)
    root = math.sqrt(example.dim)
    u = finished_u(later, ahead) if later else root * (jnp.arctan(ahead.mean(1)) + math.pi / 2)
    return x, dw + jnp.sin(x) * example.dt, u - example.sigma * jnp.sin(u / root) ** 2 * db


def residual(networks: Tree, samples: Tree) -> Array:
    x, factor, target = samples
    return target - (run_network(networks[1], x)[0] * factor).sum(1) - run_network(networks[0], x)[0][:, 0]


def iterate(rate: Array, state: Tree, samples: Tree) -> tuple[Tree, Array]:
    networks, mean, square, count = state
    loss, gradient = jax.value_and_grad(lambda of: jnp.mean(residual(of, samples) ** 2))(networks)
    mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, gradient)
    square = jax.tree.map(lambda v, g: 0.999 * v + 0.001 * g * g, square, gradient)
    step = rate * jnp.sqrt(1 - 0.999**count) / (1 - 0.9**count)
    networks = jax.tree.map(lambda w, m, v: w - step * m / (jnp.sqrt(v) + 1e-8), networks, mean, square)
    return (networks, mean, square, count + 1), loss


def train_step(example: Example, networks: Tree, later: Tree, pool: Array, key: Array, db: Array) -> Tree:
    def epoch(carried: Tree, index: Array) -> tuple[Tree, None]:
        state, rate, best, stale = carried
        # The targets do not depend on the weights, so an epoch's are made at once.
        rows = (index * EPOCH * BATCH + jnp.arange(EPOCH * BATCH)) % example.pool
        samples = make_samples(example, later, db, pool[rows], random.fold_in(key, index))
        batches = jax.tree.map(lambda part: part.reshape(EPOCH, BATCH, *part.shape[1:]), samples)
        state, losses = lax.scan(partial(iterate, rate), state, batches)
        stale = jnp.where(losses.mean() < best, 0, stale + 1)
        rate = jnp.where(stale == PATIENCE, rate / 2, rate)
        return (state, rate, jnp.minimum(best, losses.mean()), stale % PATIENCE), None

    zeros = jax.tree.map(jnp.zeros_like, networks)
    start = ((networks, zeros, zeros, jnp.float32(1)), jnp.float32(RATE), jnp.float32(jnp.inf), jnp.int32(0))
    networks = lax.scan(epoch, start, jnp.arange(example.epochs))[0][0][0]
    census = make_samples(example, later, db, pool[:CENSUS], random.fold_in(key, example.epochs))
    return networks, (networks[0], run_network(networks[0], census[0])[1], residual(networks, census).mean())


class JaxPeer:
    def __init__(self, example: Example) -> None:
        self.device = str(jax.devices()[0].device_kind)
        self.example = example
        self.keys = random.split(random.key(0), example.replicas)

        def start(key: Array) -> Tree:
            u, v, paths = random.split(key, 3)
            networks = fresh_network(u, example, 1), fresh_network(v, example, example.dim)
            return networks, simulate(example, paths)

        def step(networks: Tree, later: Tree, pools: Array, key: Array, index: Array, db: Array) -> Tree:
            return train_step(example, networks, later, pools[index], random.fold_in(key, 3 + index), db)

        def alone(*arguments: Tree) -> Tree:
            own = jax.tree.map(lambda part: part[0], arguments[:4])
            return jax.tree.map(lambda part: part[None], step(*own, *arguments[4:]))

        self.networks, self.pools = jax.block_until_ready(jax.jit(jax.vmap(start))(self.keys))
        self.later: Tree = None
        # XLA's batched products are slower than its plain ones, so one replica goes without the map.
        mapped = jax.vmap(step, in_axes=(0, 0, 0, 0, None, None))
        self.step = jax.jit(alone if example.replicas == 1 else mapped)

    def train(self, step: int) -> None:
        db = self.example.increment(step)
        result = self.step(self.networks, self.later, self.pools, self.keys, step, db)
        self.networks, self.later = jax.block_until_ready(result)

    def answers(self, points: list[list[float]]) -> list[list[float]]:
        values = jax.vmap(finished_u, in_axes=(0, None))(self.later, jnp.array(points))
        return [list(map(float, row)) for row in values]


if __name__ == "__main__":
    main(JaxPeer)
