from collections.abc import Callable
from enum import Enum
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

_File = str | PathLike[str]
_Floats = NDArray[np.float64]
_Report = Callable[[int, int, float | None, float, float | None, str], bool]

class Recipe(Enum):
    default = 0
    paper = 1

class Predictor(Enum):
    flow = 0
    euler = 1

class Backend(Enum):
    auto = 0
    cpu = 1
    cuda = 2

class NoisePath:
    @staticmethod
    def from_numbers(
        times: list[float], numbers: list[float], problem: Problem, increments: bool, name: str, /
    ) -> NoisePath: ...
    @staticmethod
    def load(file: _File, problem: Problem, increments: bool, /) -> NoisePath: ...
    times: list[float]
    values: list[float]

class Problem:
    @staticmethod
    def load(file: _File, dim: int | None, constants: dict[str, str], /) -> Problem: ...
    @staticmethod
    def parse(text: str, name: str, dim: int | None, constants: dict[str, str], /) -> Problem: ...
    def exact(self, t: float, x: _Floats, noise: _Floats, /) -> list[float] | None: ...
    name: str
    text: str
    overrides: tuple[int | None, dict[str, str]]
    dim: int
    components: int
    noises: int
    horizon: float
    is_initial: bool
    answer_time: float
    low: list[float]
    high: list[float]
    centre: list[float]

class Options:
    paths: int
    runs: int
    seed: int
    noise: list[NoisePath]
    steps: int | None
    recipe: Recipe
    predictor: Predictor | None
    iterations: int | None
    width: int | None
    batch: int | None
    check: bool
    backend: Backend
    device: int | None
    threads: int | None
    save: _File
    resume: bool
    tolerance: float | None
    effort: float

class Query:
    refine: bool
    tolerance: float | None
    effort: float
    backend: Backend
    device: int | None
    threads: int | None

class Training:
    t: float
    iterations: int
    loss: float

class Solution:
    @staticmethod
    def load(file: _File, /) -> Solution: ...
    def save(self, file: _File, /) -> None: ...
    def evaluate_into(
        self,
        path: int,
        t: float,
        points: _Floats,
        query: Query,
        outputs: dict[str, _Floats],
        report: _Report,
        note: Callable[[str], object],
        /,
    ) -> dict[str, list[int]]: ...
    def training(self, path: int, run: int, /) -> list[Training]: ...
    def noise(self, path: int, /) -> NoisePath: ...
    problem: Problem
    accuracy: float | None
    warnings: list[str]
    paths: int
    runs: int
    steps: int
    grid: list[float]
    seed: int
    recipe: Recipe
    predictor: Predictor
    backend: Backend

class Model:
    @staticmethod
    def load(file: _File, dim: int | None, constants: dict[str, str], /) -> Model: ...
    @staticmethod
    def parse(text: str, name: str, dim: int | None, constants: dict[str, str], /) -> Model: ...
    name: str
    text: str
    overrides: tuple[int | None, dict[str, str]]
    dim: int
    start: float

class Posterior:
    def mean(self) -> _Floats: ...
    def std(self) -> _Floats: ...
    def covariance(self) -> _Floats: ...
    def log_density(self, x: _Floats, /) -> _Floats: ...
    def quantiles(self, levels: _Floats, /) -> _Floats: ...
    def sample(self, count: int, seed: int, /) -> _Floats: ...
    def predict(self, t: float, /) -> Posterior: ...
    t: float
    log_likelihood: float
    warnings: list[str]

class FilterOptions: ...

class Filter:
    @staticmethod
    def start(model: Model, options: FilterOptions, /) -> Filter: ...
    @staticmethod
    def load(file: _File, options: FilterOptions, /) -> Filter: ...
    def save(self, file: _File, /) -> None: ...
    def observed(self, t: float, y: _Floats, /) -> tuple[Filter, list[str]]: ...
    def updated(self, t: float, y: _Floats, /) -> tuple[Filter, Posterior]: ...
    def predict(self, t: float, /) -> Posterior: ...
    model: Model
    t: float
    values: int | None
    backend: Backend
    warnings: list[str]

def filter_options(
    tolerance: float | None, seed: int | None, backend: Backend, device: int | None, /
) -> FilterOptions: ...
def load_observations(
    file: _File, values: int | None, /
) -> tuple[list[tuple[float, list[float]]], list[str]]: ...
def solve(
    problem: Problem, options: Options, report: _Report, note: Callable[[str], object], /
) -> Solution: ...
def catalog() -> dict[str, str]: ...
def in_keywords(message: str, /) -> str: ...
def machine() -> dict[str, Any]: ...
def version() -> str: ...
