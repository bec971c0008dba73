"""The paper's example and recipe, as both peers state them, and their common command line."""

import argparse
import itertools
import json
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

BATCH = 64
EPOCH = 100
PATIENCE = 10
RATE = 0.01
LEAK = 0.01
NORM_EPSILON = 1e-5
#: The samples from which a trained network's batch statistics and mean are taken.
CENSUS = 8192
REGION = 0.2
S = 0.25


@dataclass(frozen=True)
class Example:
    dim: int
    steps: int
    epochs: int
    replicas: int

    @property
    def width(self) -> int:
        return self.dim + (10 if self.dim < 50 else 50)

    @property
    def dt(self) -> float:
        return 1 / self.steps

    @property
    def sigma(self) -> float:
        return S * math.sqrt(self.dim)

    @property
    def pool(self) -> int:
        """As many paths as cuspde simulates."""
        return min(max(3_300_000 // self.dim, 16384), 65536) // 512 * 512

    def noise(self) -> list[float]:
        """B at the grid's times."""
        rng = random.Random(1)
        return [0.0, *itertools.accumulate(rng.gauss(0, self.dt**0.5) for _ in range(self.steps))]

    def increment(self, step: int) -> float:
        path = self.noise()
        return path[step + 1] - path[step]

    def points(self) -> list[list[float]]:
        """The origin, and then random points of the region."""
        rng = random.Random(2)
        return [[rng.uniform(-REGION, REGION) if n else 0.0 for _ in range(self.dim)] for n in range(64)]

    def errors(self, answers: list[list[float]]) -> dict[str, float]:
        """Relative root-mean-square errors of u(0, x), which is given by replica and point."""
        shift = S * self.noise()[-1]
        exact = [self.dim**0.5 * (math.atan(fmean(x) - shift) + math.pi / 2) for x in self.points()]
        squares = [[(u / truth - 1) ** 2 for u, truth in zip(row, exact, strict=True)] for row in answers]
        return {
            "origin": fmean(row[0] for row in squares) ** 0.5,
            "region": fmean(map(fmean, squares)) ** 0.5,
        }


class Peer(Protocol):
    device: str

    def train(self, step: int) -> None:
        """Trains one step for every replica, and waits for the result."""

    def answers(self, points: list[list[float]]) -> list[list[float]]:
        """Each replica's u(0, x), after step 0."""


def main(make: Callable[[Example], Peer]) -> None:
    parser = argparse.ArgumentParser()
    for name, default in (("dim", 100), ("steps", 16), ("epochs", 100), ("replicas", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--serve", action="store_true", help="time one more step for each line of input")
    flags = parser.parse_args()
    example = Example(flags.dim, flags.steps, flags.epochs, flags.replicas)

    start = time.perf_counter()
    peer = make(example)
    set_up = time.perf_counter() - start

    def timed(step: int) -> float:
        begun = time.perf_counter()
        peer.train(step)
        return time.perf_counter() - begun

    # The first two steps compile the training on the data and on a network; the third shows it without that.
    seconds = [timed(example.steps - 1 - done) for done in range(3 if flags.serve else example.steps)]
    compiling = max(seconds[0] + seconds[1] - 2 * seconds[2], 0.0)
    report = {"device": peer.device, "compile_seconds": compiling}
    if not flags.serve:
        total = set_up + sum(seconds) - compiling
        print(json.dumps({**report, "seconds": total, **example.errors(peer.answers(example.points()))}))
        return
    print(json.dumps(report), flush=True)
    for _ in iter(input, "stop"):
        print(timed(1) / (example.epochs * EPOCH), flush=True)
