"""Equations with known answers: how to run each, and how far a result is from the truth."""

import itertools
import json
import math
import os
import random
import subprocess
import tempfile
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "build" / "bin" / "cuspde"
REGIONS = ROOT / "bench" / "regions"
WIDER = ROOT / "bench" / "wider"
INTERVALS = 3840

Point = Sequence[float]
Json = dict[str, Any]


@dataclass(frozen=True)
class Noise:
    """A path that is linear between equally spaced times; `values` is [time][noise]."""

    horizon: float
    values: list[list[float]]

    @property
    def dt(self) -> float:
        return self.horizon / (len(self.values) - 1)

    def scalar(self) -> list[float]:
        return [row[0] for row in self.values]

    def csv(self) -> str:
        return "".join(",".join(map(repr, [n * self.dt, *row])) + "\n" for n, row in enumerate(self.values))


def brownian(rng: random.Random, horizon: float, noises: int = 1, end: float | None = None) -> Noise:
    """With `end`, a bridge to that value."""
    spread = math.sqrt(horizon / INTERVALS)
    columns = []
    for _ in range(noises):
        walk = [0.0, *itertools.accumulate(rng.gauss(0, spread) for _ in range(INTERVALS))]
        miss = 0.0 if end is None else walk[-1] - end
        columns.append([value - miss * n / INTERVALS for n, value in enumerate(walk)])
    return Noise(horizon, [list(row) for row in zip(*columns, strict=True)])


def report_of(program: Path, *words: object) -> tuple[Json, float]:
    """A command's report on one CPU thread, and the CPU seconds of its whole process."""
    command = [str(word) for word in (program, *words, "--json", "--quiet", "--backend=cpu", "--threads=1")]
    with (
        tempfile.TemporaryFile("w+") as messages,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=messages) as process,
    ):
        assert process.stdout
        text = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            messages.seek(0)
            raise RuntimeError(f"{' '.join(command[:3])} failed: {messages.read().strip()}")
    return json.loads(text), usage.ru_utime + usage.ru_stime


def at(points: Sequence[Point]) -> list[str]:
    return [f"--at={','.join(map(repr, point))}" for point in points]


@dataclass(frozen=True)
class Outcome:
    error: float
    #: The solve's own `accuracy`.
    claim: float
    #: What --check estimated, on the same scale.
    estimate: float | None
    gradient_error: float | None
    #: Of CPU time.
    seconds_per_path: float
    warnings: list[str]


@dataclass(frozen=True)
class Case:
    label: str
    problem: str
    limit: float | None = None
    flags: Sequence[str] = ()
    points: Sequence[Point] = ()
    noise: Callable[[random.Random], list[Noise]] | None = None
    #: u at a point for a path. Without it, the problem's own `exact` serves.
    truth: Callable[[Any, Point], float] | None = None
    #: Replaces the relative root-mean-square error.
    score: Callable[[Any, Json], float] | None = field(default=None)
    #: The true u at `points`, in place of `truth`, and its gradient at the first of them.
    values: Sequence[float] = ()
    gradients: Sequence[Point] = ()
    gradient_limit: float | None = None

    def run(self, program: Path, seed: int, flags: Sequence[str] = ()) -> Outcome:
        paths = self.noise(random.Random(seed)) if self.noise else []
        words = ["solve", self.problem, "--seed", str(seed), *self.flags, *flags, *at(self.points)]
        words += ["--gradient"] if self.gradients else []
        with tempfile.TemporaryDirectory() as folder:
            for index, path in enumerate(paths):
                file = Path(folder, f"{index}.csv")
                file.write_text(path.csv())
                words += ["--noise", str(file)]
            result, seconds = report_of(program, *words)
        error, estimate = self._errors(result, paths)
        return Outcome(
            error=error,
            claim=result["accuracy"],
            estimate=estimate,
            gradient_error=self._gradient_error(result),
            seconds_per_path=seconds / len(result["paths"]),
            warnings=result["warnings"],
        )

    def _gradient_error(self, result: Json) -> float | None:
        if not self.gradients:
            return None
        points = result["paths"][0]["points"][: len(self.gradients)]
        found = [entry for point in points for entry in point["gradient"][0]]
        truth = [entry for row in self.gradients for entry in row]
        return math.dist(found, truth) / math.hypot(*truth)

    def _errors(self, result: Json, paths: list[Noise]) -> tuple[float, float | None]:
        errors: list[float] = []
        truths: list[float] = []
        estimates: list[float] = []
        for index, solved in enumerate(result["paths"]):
            path = paths[index] if paths else None
            if self.score:
                errors.append(self.score(path, solved))
                truths.append(1.0)
                continue
            for n, point in enumerate(solved["points"]):
                if self.values:
                    truth = [self.values[n]]
                else:
                    truth = [self.truth(path, point["x"])] if self.truth else point["exact"]
                errors += [u - exact for u, exact in zip(point["u"], truth, strict=True)]
                truths += truth
                estimates += point.get("error") or []
        size = math.hypot(*truths)
        return math.hypot(*errors) / size, math.hypot(*estimates) / size if estimates else None


def spread_points(low: Point, high: Point) -> list[Point]:
    """The centre, two points of the diagonal and three at random."""
    if low == high:
        return [low]
    rng = random.Random(0)
    shares = [[share] * len(low) for share in (0.5, 0.35, 0.7)]
    shares += [[rng.random() for _ in low] for _ in range(3)]
    return [[a + s * (b - a) for a, b, s in zip(low, high, row, strict=True)] for row in shares]


def box(dim: int, half: float) -> list[Point]:
    return spread_points([-half] * dim, [half] * dim)


def sampled(horizon: float, count: int = 3) -> Callable[[random.Random], list[Noise]]:
    return lambda rng: [brownian(rng, horizon) for _ in range(count)]


def diagonal(x: Point) -> float:
    return sum(x) / math.sqrt(len(x))


# Zhang, Zhang and Zhou (arXiv:2208.09883), section 4: steps, exact values, their error, our limit.
PAPER = {
    1: (32, [1.596926235, 1.967079301, 1.847140899, 1.808914966, 1.403613807], 3.68e-3, 1.2e-4),
    5: (16, [3.783391082, 4.092778688, 3.589354974, 4.034977758, 3.675363075], 6.35e-3, 2.1e-4),
    50: (16, [13.80994108, 11.77779362, 11.12731684, 8.691944684, 8.819915756], 5.81e-3, 1.9e-4),
    100: (16, [13.50290922, 10.61844227, 18.69746132, 14.54826577, 17.53231125], 9.87e-3, 3.3e-4),
}


def paper_table(dim: int) -> Case:
    """The paper's paths are not published, but each exact value fixes B(T)."""
    steps, values, _, limit = PAPER[dim]
    ends = [-4 * math.tan(value / math.sqrt(dim) - math.pi / 2) for value in values]
    return Case(
        f"arctan, d = {dim}",
        "arctan",
        limit,
        ["--dim", str(dim), "--steps", str(steps)],
        noise=lambda rng: [brownian(rng, 1.0, end=end) for end in ends],
    )


def fading_memory(path: Noise, x: Point) -> float:
    steps = enumerate(itertools.pairwise(path.scalar()))
    memory = sum(math.exp(-(n + 0.5) * path.dt / 2) * (b - a) for n, (a, b) in steps)
    return math.cos(diagonal(x)) * memory


def burgers(path: Noise, x: Point) -> float:
    values = path.scalar()
    integral = path.dt * (sum(values) - values[-1] / 2)
    return math.tanh(diagonal(x) + 0.5 * integral) + 0.5 * values[-1]


def call(_: None, x: Point) -> float:
    def normal(value: float) -> float:
        return math.erfc(-value / math.sqrt(2)) / 2

    rate, vol, strike = 0.05, 0.04, 28.0
    upper = (math.log(x[0] / strike) + rate) / vol + vol / 2
    return x[0] * normal(upper) - strike * math.exp(-rate) * normal(upper - vol)


def best_of(dim: int, value: float) -> Case:
    def truth(path: Noise, _: Point) -> float:
        return value * math.exp(path.scalar()[-1] - 0.25)

    label = f"black-scholes-noisy, d = {dim}"
    flags = ["--dim", str(dim)]
    return Case(label, "black-scholes-noisy", 6e-3, flags, noise=sampled(0.5, 2), truth=truth)


def observations(rng: random.Random, dim: int) -> Noise:
    """Y, for dX = -X dt + dW and dY = X dt + dV."""
    dt = 1 / INTERVALS
    state = [rng.gauss(0, 1) for _ in range(dim)]
    rows = [[0.0] * dim]
    for _ in range(INTERVALS):
        rows.append([y + x * dt + rng.gauss(0, dt**0.5) for x, y in zip(state, rows[-1], strict=True)])
        state = [x - x * dt + rng.gauss(0, dt**0.5) for x in state]
    return Noise(1.0, rows)


def posterior_mean_error(path: Noise, solved: Json) -> float:
    """Against the Kalman-Bucy filter, in its standard deviations.

    The points are 0 and then +e and -e for each unit vector e; a parabola through each three
    gives one coordinate of the posterior mean.
    """
    mean = [0.0] * len(path.values[0])
    variance = 1.0
    for before, after in itertools.pairwise(path.values):
        mean = [
            m - m * path.dt + variance * (b - a - m * path.dt)
            for m, a, b in zip(mean, before, after, strict=True)
        ]
        variance += (1 - 2 * variance - variance**2) * path.dt
    centre, *sides = (point["u"][0] for point in solved["points"])
    peaks = [
        (above - below) / (2 * (2 * centre - above - below))
        for above, below in zip(sides[::2], sides[1::2], strict=True)
    ]
    return math.dist(peaks, mean) / math.sqrt(len(mean) * variance)


def zakai(dim: int, limit: float) -> Case:
    units = [[sign * (i == j) for i in range(dim)] for j in range(dim) for sign in (1.0, -1.0)]
    return Case(
        f"zakai-linear, d = {dim}",
        "zakai-linear",
        limit,
        ["--dim", str(dim)],
        [[0.0] * dim, *units],
        noise=lambda rng: [observations(rng, dim)],
        score=posterior_mean_error,
    )


def known(label: str, problem: str, limit: float, value: float, *flags: str) -> Case:
    return Case(label, problem, limit, flags, truth=lambda _path, _x: value)


def catalog() -> list[Case]:
    three = ["--paths", "3"]
    return [
        Case("fading-memory", "fading-memory", 5e-3, (), box(10, 0.5), sampled(2.0), fading_memory),
        Case("burgers", "burgers", 1e-2, (), box(20, 0.5), sampled(1.0), burgers),
        Case("rotation", "rotation", 2.5e-3, three, box(2, 0.5)),
        Case("heat-additive", "heat-additive", 1e-3, three),
        Case("heat-multiplicative", "heat-multiplicative", 2e-4, three),
        *(best_of(d, v) for d, v in [(1, 149.6101), (5, 30.8896), (10, 25.5128), (20, 26.9219)]),
        known("hjb", "hjb", 2e-4, 4.590162),
        known("hjb, strength 10", "hjb", 1e-3, 4.492929, "--set", "strength=10"),
        known("allen-cahn", "allen-cahn", 5e-4, 0.052781),
        known("default-risk", "default-risk", 2.5e-3, 57.3),
        Case("cosine", "cosine", 1e-3),
        Case("call", "call", 2e-3, (), [[26.0], [28.0], [36.6], [40.2]], truth=call),
        zakai(10, 0.015),
        zakai(50, 0.03),
    ]


def region_of(file: Path) -> tuple[Point, Point]:
    """A problem file's low and high corners."""
    problem = tomllib.loads(file.read_text())
    low, high = (
        bound if isinstance(bound, list) else [bound] * problem["dim"]
        for bound in (problem["region"]["low"], problem["region"]["high"])
    )
    return low, high


def manufactured() -> list[Case]:
    cases = []
    for file in sorted(Path(ROOT, "bench", "equations").glob("*.toml")):
        low, high = region_of(file)
        cases.append(Case(f"{file.stem}, d = {len(low)}", str(file), points=spread_points(low, high)))
    return cases


def region(name: str, folder: Path = REGIONS) -> Case:
    """NAME.toml, with the true values of NAME.json, on the noise path of NAME.csv if there is one."""
    reference = json.loads((folder / f"{name}.json").read_text())
    noise = folder / f"{name}.csv"
    return Case(
        name,
        str(folder / f"{name}.toml"),
        reference["limit"],
        ["--noise", str(noise)] if noise.exists() else [],
        reference["points"],
        values=reference["u"],
        gradients=reference.get("gradient", ()),
        gradient_limit=reference.get("gradient_limit"),
    )


def regions(folder: Path) -> list[Case]:
    return [region(file.stem, folder) for file in sorted(folder.glob("*.toml"))]
