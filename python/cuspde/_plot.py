"""The command line's pictures, with Matplotlib."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments as check
from ._errors import InputError, warn
from ._graph import Floats
from ._posterior import Track
from ._solution import Paths, Solution, point_label

try:
    from matplotlib import pyplot
except ImportError as error:
    raise ImportError("a plot needs Matplotlib: pip install matplotlib") from error

DEFAULT_PATHS = 6
MOST_PATHS = 24
POINTS_DRAWN = 101
MAP_SIDE = 61
# Okabe and Ito's colours, which stay distinct with colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TAKES = {
    "mean": ("t", "range"),
    "slice": ("coordinate", "at", "t", "range"),
    "map": ("coordinates", "at", "t", "range"),
    "time": ("at",),
    "loss": (),
}


def plot(solution: Solution, kind: Any, path: Paths, component: int, ax: Any, given: dict[str, Any]) -> Any:
    artist = Artist(solution, component, ax, given)
    if kind is None:
        kind = "time" if (artist.low == artist.high).all() else "mean"
    if not isinstance(kind, str) or kind not in TAKES:
        raise InputError(f"`kind` must be {' or '.join(map(repr, TAKES))}, not {kind!r}")
    for name, value in given.items():
        if value is not None and name not in TAKES[kind]:
            kinds = " or ".join(repr(other) for other in TAKES if name in TAKES[other])
            raise InputError(f"`{name}` goes with the `kind` {kinds}, not {kind!r}")
    room = np.size(ax) if ax is not None and kind in ("mean", "map") else DEFAULT_PATHS
    paths = solution._paths(path)[: room if path is None else None]
    if not 1 <= len(paths) <= MOST_PATHS:
        raise InputError(f"`path` must name from 1 to {MOST_PATHS} paths, not {len(paths)}")
    axes = getattr(artist, kind)(paths)
    for warning in solution.warnings:
        warn(warning)
    return axes[0] if len(axes) == 1 else axes


def plot_track(track: Track, coordinates: Any, ax: Any) -> Any:
    dim = track.mean.shape[1]
    wanted = range(min(dim, len(PALETTE))) if coordinates is None else np.array(coordinates, object).flat
    indices = [check.whole("coordinates", index, 0, dim - 1) for index in wanted]
    if ax is None:
        ax = pyplot.figure(figsize=(7, 4.4), layout="constrained").add_subplot()
    elif not isinstance(ax, pyplot.Axes):
        raise InputError("`ax` must be one of Matplotlib's Axes")
    for row, index in enumerate(indices):
        mean, reach = track.mean[:, index], 2 * track.std[:, index]
        ax.fill_between(track.t, mean - reach, mean + reach, color=colour(row), alpha=0.15, linewidth=0)
        ax.plot(track.t, mean, "-" if len(mean) > 1 else "o", color=colour(row), label=f"x[{index}]")
    ax.set(xlabel="t", ylabel="x", title="the posterior mean, within two standard deviations")
    ax.legend()
    return ax


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


class Artist:
    """Has a method for each kind, which computes first and only then makes a figure."""

    def __init__(self, solution: Solution, component: int, ax: Any, given: dict[str, Any]) -> None:
        self.solution = solution
        self.problem = problem = solution.problem
        self.ax = ax
        self.given = given
        self.component = check.whole("component", component, 0, problem.components - 1)
        self.u_label = "u" if problem.components == 1 else f"u[{self.component}]"
        self.t = problem.answer_time if given["t"] is None else check.number("t", given["t"])
        points, _ = check.points("at", problem.centre if given["at"] is None else given["at"], problem.dim)
        if len(points) != 1:
            raise InputError(f"`at` must be one point, not {len(points)}")
        self.at = points[0]
        self.section = f"t = {self.t:g}, through x = {point_label(self.at)}"
        self.low, self.high = problem.region
        if given["range"] is not None:
            self.low[:], self.high[:] = (
                check.number("range", end) for end in check.pair("range", given["range"], "(low, high)")
            )
            if self.low[0] >= self.high[0]:
                raise InputError(f"`range` needs its low below its high, unlike {given['range']}")

    def mean(self, paths: list[int]) -> Any:
        """The paper's figure, at points drawn uniformly from the region."""
        self._check_width((self.low < self.high).any())
        dim = self.problem.dim
        if dim == 1:
            x = np.linspace(self.low, self.high, POINTS_DRAWN)
        else:
            x = np.random.default_rng(0).uniform(self.low, self.high, (POINTS_DRAWN, dim))
        computed, exact = self._values(x, self.t, paths)
        axes = self._axes(f"t = {self.t:g}", "x" if dim == 1 else "mean(x)", self.u_label, paths)
        for row, ax in enumerate(axes):
            ax.plot(x.mean(axis=1), computed[row], "o", color=colour(0), fillstyle="none", label="computed")
            if exact is not None:
                ax.plot(x.mean(axis=1), exact[row], "-" if dim == 1 else "+", color=colour(1), label="exact")
        for ax, u, bound in zip(axes, computed, self._bound(x, paths), strict=True):
            self._mark(ax, x.mean(axis=1)[bound], u[bound])
        axes[0].legend()
        return axes

    def slice(self, paths: list[int]) -> Any:
        i = self._coordinate("coordinate", self.given["coordinate"] or 0)
        x = np.tile(self.at, (POINTS_DRAWN, 1))
        x[:, i] = np.linspace(self.low[i], self.high[i], POINTS_DRAWN)
        values = self._values(x, self.t, paths)
        axes = self._axes(self.section, f"x[{i}]", self.u_label)
        bound = self._bound(x, paths)
        self._mark(axes[0], np.broadcast_to(x[:, i], bound.shape)[bound], values[0][bound])
        self._curves(axes[0], x[:, i], paths, *values)
        return axes

    def map(self, paths: list[int]) -> Any:
        if self.problem.dim == 1:
            raise InputError("a map needs two coordinates, but d is 1; use the `kind` 'slice'")
        pair = (0, 1) if self.given["coordinates"] is None else self.given["coordinates"]
        i, j = (self._coordinate("coordinates", n) for n in check.pair("coordinates", pair, "as in (0, 1)"))
        if i == j:
            raise InputError(f"`coordinates` must differ, unlike {pair}")
        across, up = (np.linspace(self.low[n], self.high[n], MAP_SIDE) for n in (i, j))
        x = np.tile(self.at, (MAP_SIDE, MAP_SIDE, 1))
        x[..., i], x[..., j] = np.meshgrid(across, up)
        u = self._component(self.solution(x, self.t, path=paths))
        axes = self._axes(self.section, f"x[{i}]", f"x[{j}]", paths)
        for row, ax in enumerate(axes):
            mesh = ax.pcolormesh(across, up, u[row], vmin=u.min(), vmax=u.max(), rasterized=True)
        # Marks at every point would hide the colours.
        sparse = x[1::3, 1::3].reshape(-1, self.problem.dim)
        for ax, bound in zip(axes, self._bound(sparse, paths), strict=True):
            self._mark(ax, sparse[bound, i], sparse[bound, j])
            if bound.any():
                ax.legend()
        axes[0].figure.colorbar(mesh, ax=list(axes), label=self.u_label)
        return axes

    def time(self, paths: list[int]) -> Any:
        times = self.solution.grid
        values = [self._values(self.at[None], t, None) for t in times]
        u = np.hstack([computed for computed, _ in values])
        axes = self._axes(f"x = {point_label(self.at)}", "t", self.u_label)
        if len(u) == 1:
            exact = [known for _, known in values if known is not None]
            self._curves(axes[0], times, paths, u[paths], np.hstack(exact)[paths] if exact else None)
            return axes
        low, high = np.quantile(u, [0.05, 0.95], axis=0)
        axes[0].fill_between(times, low, high, color="black", alpha=0.15, linewidth=0, label="5% to 95%")
        axes[0].plot(times, u.mean(axis=0), color="black", linewidth=2, label=f"mean of {len(u)}")
        # Beside the band, the single paths are only examples.
        self._curves(axes[0], times, paths, u[paths], None, width=0.8)
        return axes

    def loss(self, paths: list[int]) -> Any:
        axes = self._axes("the loss that each step reached", "t", "mean squared residual")
        positive = True
        for row, path in enumerate(paths):
            for run in range(min(self.solution.runs, MOST_PATHS)):
                t, _, loss = self.solution.training(path, run)
                label = f"path {path}" if run == 0 else None
                axes[0].plot(t, loss, "-" if len(t) > 1 else "o", color=colour(row), label=label)
                positive = positive and bool((loss > 0).all())
        axes[0].set_yscale("log" if positive else "linear")
        axes[0].legend()
        return axes

    def _check_width(self, has_width: Any) -> None:
        if not has_width:
            raise InputError("the region has no width to plot along; give `range`, or use the `kind` 'time'")

    def _coordinate(self, name: str, value: Any) -> int:
        index = check.whole(name, value, 0, self.problem.dim - 1)
        self._check_width(self.low[index] < self.high[index])
        return index

    def _component(self, values: Floats) -> Floats:
        return values if self.problem.components == 1 else values[..., self.component]

    def _values(self, x: Floats, t: float, paths: Paths) -> tuple[Floats, Floats | None]:
        """Computed and exact, as [path, point]."""
        computed, exact = map(self._component, self.solution._evaluate(["u", "exact"], x, t, paths))
        return computed, exact if self.solution._has_exact else None

    def _bound(self, x: Floats, paths: Paths) -> NDArray[np.bool_]:
        """Whether an obstacle binds, as [path, point]."""
        return np.nan_to_num(self._component(self.solution._evaluate(["binds"], x, self.t, paths)[0])) != 0

    @staticmethod
    def _mark(ax: Any, across: Floats, up: Floats) -> None:
        if len(across):
            ax.plot(across, up, "k+", zorder=3, label="on the obstacle")

    def _axes(self, detail: str, x_label: str, y_label: str, panels: list[int] | None = None) -> Any:
        """One, or one for each path in `panels`."""
        count = len(panels) if panels else 1
        # Matplotlib would read a name between dollar signs as TeX.
        title = f"{self.problem.name}, d = {self.problem.dim}: {detail}".replace("$", r"\$")
        if self.ax is not None:
            axes = np.ravel(self.ax)
            if len(axes) != count or not all(isinstance(ax, pyplot.Axes) for ax in axes):
                raise InputError(f"`ax` must be {count} of Matplotlib's Axes for this picture")
        else:
            columns = 2 if count == 4 else min(count, 3)
            rows = math.ceil(count / columns)
            size = (7, 4.4) if count == 1 else (3.6 * columns, 2.9 * rows + 0.3)
            figure = pyplot.figure(figsize=size, layout="constrained")
            axes = np.array([figure.add_subplot(rows, columns, n + 1) for n in range(count)])
            if panels:
                figure.suptitle(title)
        for n, ax in enumerate(axes):
            ax.set(xlabel=x_label, ylabel=y_label, title=f"path {panels[n]}" if panels else title)
        return axes

    @staticmethod
    def _curves(
        ax: Any, x: Floats, paths: list[int], u: Floats, exact: Floats | None, width: float = 2
    ) -> None:
        for row, path in enumerate(paths):
            ax.plot(x, u[row], color=colour(row), linewidth=width, label=f"path {path}")
        for row, values in enumerate(() if exact is None else exact):
            ax.plot(x, values, "k--", linewidth=1, label=None if row else "exact")
        ax.legend()
