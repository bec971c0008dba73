"""The models of bench/filters in NumPy, with a bootstrap particle filter and an ensemble Kalman filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import particles
from numpy.typing import NDArray
from particles.collectors import Moments

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Model:
    """dX = drift dt + sigma dW, observed as `rows` X plus Gaussian noise. States are [member, coordinate]."""

    prior_mean: Floats
    drift: Callable[[Floats], Floats]
    sigma: float
    rows: Floats
    std: float
    #: The longest step of Heun's method, whose error is then far below the filters'.
    step: float

    def prior(self, count: int, random: np.random.Generator) -> Floats:
        return self.prior_mean + random.standard_normal((count, len(self.prior_mean)))

    def advance(self, x: Floats, span: float, random: np.random.Generator) -> Floats:
        steps = math.ceil(span / self.step - 1e-9)
        dt = span / steps
        for _ in range(steps):
            kicked = x + self.sigma * math.sqrt(dt) * random.standard_normal(x.shape)
            slope = self.drift(x)
            x = kicked + dt / 2 * (slope + self.drift(kicked + dt * slope))
        return x


def ring(d: int) -> Model:
    rows = np.hstack([np.eye(d // 2), 0.5 * np.eye(d // 2)])
    return Model(np.zeros(d), lambda x: -x + np.roll(x, 1, 1) - np.roll(x, -1, 1), 1, rows, 0.7, 0.05)


def double_wells(d: int) -> Model:
    centres = np.arange(d) + 0.5
    turn = math.sqrt(2 / d) * np.cos(np.pi * np.outer(centres, centres) / d)

    def drift(x: Floats) -> Floats:
        along = x @ turn
        return (along - along * along * along) @ turn

    return Model(np.zeros(d), drift, 0.7, turn, 1.5, 0.025)


def lorenz_96(d: int) -> Model:
    def drift(x: Floats) -> Floats:
        return (np.roll(x, -1, 1) - np.roll(x, 2, 1)) * np.roll(x, 1, 1) - x + 8

    return Model(2.3 + 5 * np.sin(2 * np.pi * 7 * np.arange(d) / d), drift, 1, np.eye(d)[::2], 1, 0.01)


def simulate(model: Model, times: Floats, seed: int) -> tuple[Floats, Floats]:
    """A path of the signal at those times, and its observations."""
    random = np.random.default_rng(seed)
    x, path = model.prior(1, random), []
    for span in np.diff(times, prepend=0):
        x = model.advance(x, span, random)
        path.append(x[0])
    seen = np.array(path) @ model.rows.T
    return np.array(path), seen + model.std * random.standard_normal(seen.shape)


def ensemble_kalman(model: Model, times: Floats, values: Floats, count: int, seed: int) -> Floats:
    """The means of Evensen's filter with perturbed observations, without inflation or localisation."""
    random = np.random.default_rng(seed)
    x, means = model.prior(count, random), []
    for span, y in zip(np.diff(times, prepend=0), values, strict=True):
        x = model.advance(x, span, random)
        rows, seen = model.rows[~np.isnan(y)], y[~np.isnan(y)]
        cross = rows @ np.cov(x.T)
        gain = np.linalg.solve(cross @ rows.T + model.std**2 * np.eye(len(seen)), cross)
        noise = model.std * random.standard_normal((count, len(seen)))
        x = x + (seen + noise - noise.mean(axis=0) - x @ rows.T) @ gain
        means.append(x.mean(axis=0))
    return np.array(means)


class Bootstrap(particles.FeynmanKac):
    """The particles move as the signal does, and are weighted by the likelihood."""

    def __init__(self, model: Model, times: Floats, values: Floats, seed: int) -> None:
        super().__init__(len(times))
        self.model, self.spans, self.values = model, np.diff(times, prepend=0), values
        self.random = np.random.default_rng(seed)

    def M0(self, count: int) -> Floats:
        return self.M(0, self.model.prior(count, self.random))

    def M(self, t: int, before: Floats) -> Floats:
        return self.model.advance(before, self.spans[t], self.random)

    def logG(self, t: int, _: Floats, x: Floats) -> Floats:
        misses = (self.values[t] - x @ self.model.rows.T) / self.model.std
        return np.asarray(-np.nansum(misses**2, axis=1) / 2)


def bootstrap(model: Model, times: Floats, values: Floats, count: int, seed: int) -> Floats:
    """The means, with the package's default resampling."""
    np.random.seed(seed)  # The package resamples with NumPy's global state.
    run = particles.SMC(fk=Bootstrap(model, times, values, seed), N=count, collect=[Moments()])
    run.run()
    return np.array([moments["mean"] for moments in run.summaries.moments])
