"""What a filter gives back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _core
from ._errors import warn
from ._graph import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Posterior:
    """The signal's law at one time, given the observations so far. Immutable."""

    __module__ = "cuspde"

    def __init__(self, core: _core.Posterior) -> None:
        self._core = core
        self._dim = len(core.mean())

    @property
    def t(self) -> float:
        """Its time."""
        return self._core.t

    @property
    def mean(self) -> Floats:
        """Of the shape (d,)."""
        return self._core.mean()

    @property
    def std(self) -> Floats:
        """Each coordinate's standard deviation."""
        return self._core.std()

    @property
    def covariance(self) -> Floats:
        """Of the shape (d, d)."""
        return self._core.covariance().reshape(self._dim, self._dim)

    @property
    def log_likelihood(self) -> float:
        """That of all the observations so far."""
        return self._core.log_likelihood

    @property
    def warnings(self) -> list[str]:
        """The doubts that arose since the observation, or the forecast, before."""
        return [_core.in_keywords(warning) for warning in self._core.warnings]

    def log_density(self, x: ArrayLike) -> Floats:
        """The logarithm of `density`."""
        points, shape = check.points("x", x, self._dim)
        return self._core.log_density(points).reshape(shape)[()]

    def density(self, x: ArrayLike) -> Floats:
        """The normalised density, at points that are given as for a `Solution`."""
        return np.exp(self.log_density(x))

    def sample(self, count: int, seed: int = 0) -> Floats:
        """Draws from the law, as [sample, d]. The same seed gives the same ones."""
        drawn = self._core.sample(check.whole("count", count), check.whole("seed", seed, 0, 2**64 - 1))
        return drawn.reshape(-1, self._dim)

    def quantiles(self, levels: ArrayLike) -> Floats:
        """Each coordinate's, on a last axis of d, at levels within (0, 1)."""
        wanted = check.array("levels", levels)
        return self._core.quantiles(wanted.ravel()).reshape((*wanted.shape, self._dim))

    def predict(self, t: float) -> Posterior:
        """The law at a later time, with no further observations."""
        return announced(self._core.predict(check.number("t", t)))

    def __repr__(self) -> str:
        mean, std = (np.array2string(a, precision=3, threshold=6) for a in (self.mean, self.std))
        return f"<cuspde.Posterior at t = {self.t:g}: mean {mean}, std {std}>"


def announced(core: _core.Posterior) -> Posterior:
    """Issues the posterior's warnings."""
    posterior = Posterior(core)
    for warning in posterior.warnings:
        warn(warning)
    return posterior


class Track(NamedTuple):
    """The posterior at each observation of `Filter.run`. `mean` and `std` have the axes [time, d]."""

    t: Floats
    mean: Floats
    std: Floats
    log_likelihood: Floats

    def plot(self, coordinates: int | Sequence[int] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draws the mean over time, within two standard deviations; by default of the first coordinates."""
        from ._plot import plot_track

        axes: Axes = plot_track(self, coordinates, ax)
        return axes
