"""A user's own noise paths."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from . import _core
from ._errors import InputError
from ._problem import Problem

OneNoise = tuple[ArrayLike | None, ArrayLike] | check.FileName
Noise = OneNoise | Sequence[OneNoise]


def noise_paths(noise: Any, problem: Problem, increments: bool) -> list[_core.NoisePath]:
    """From a file's name, a pair (times, values) for one path or many, or a list of those."""
    if isinstance(noise, list) and noise and all(isinstance(n, tuple | str | os.PathLike) for n in noise):
        return [path for item in noise for path in noise_paths(item, problem, increments)]
    if isinstance(noise, str | os.PathLike):
        return [_core.NoisePath.load(check.file_name("noise", noise), problem._core, increments)]
    if not isinstance(noise, tuple | list):
        raise InputError("`noise` must be a pair (times, values), a file's name, or a list of those")
    first, second = check.pair("noise", noise, "(times, values)")
    times = np.empty(0) if first is None else check.array("noise[0]", first)
    if first is not None and (times.ndim != 1 or times.size == 0):
        raise InputError(f"the times of `noise` must be a vector, but have the shape {times.shape}")
    given = values = check.array("noise[1]", second)
    if problem.noises == 1 and (values.ndim == 1 or (values.ndim == 2 and values.shape[1] > 1)):
        values = values[..., None]
    fits = values.ndim in (2, 3) and values.size > 0 and values.shape[-1] == problem.noises
    if fits and increments and len(times) == values.shape[-2] + 1:
        # The times bound the intervals, so the increments have only one reading.
        values = np.insert(values.cumsum(axis=-2), 0, 0, axis=-2)
        increments = False
    if not fits or len(times) not in (0, values.shape[-2]):
        axes = f"{len(times) or 'times'},{f' {problem.noises}' if problem.noises > 1 else ''}"
        raise InputError(
            f"the values of `noise` must have the shape ({axes}), or (paths, {axes.rstrip(',')}) for several "
            f"paths, not {given.shape}"
        )
    return [
        _core.NoisePath.from_numbers(
            times.tolist(), path.ravel().tolist(), problem._core, increments, "noise"
        )
        for path in values.reshape(-1, *values.shape[-2:])
    ]
