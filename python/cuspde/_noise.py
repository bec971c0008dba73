"""A user's own noise paths."""

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments as check
from . import _core
from ._errors import InputError
from ._problem import Problem

OneNoise = tuple[ArrayLike, ArrayLike] | check.FileName
Noise = OneNoise | Sequence[OneNoise]


def noise_paths(noise: Any, problem: Problem) -> list[_core.NoisePath]:
    """From a file's name, a pair (times, values) for one path or many, or a list of those."""
    if isinstance(noise, list) and noise and all(isinstance(n, tuple | str | os.PathLike) for n in noise):
        return [path for item in noise for path in noise_paths(item, problem)]
    if isinstance(noise, str | os.PathLike):
        return [_core.NoisePath.load(check.file_name("noise", noise), problem.noises)]
    if not isinstance(noise, tuple | list):
        raise InputError("`noise` must be a pair (times, values), a file's name, or a list of those")
    first, second = check.pair("noise", noise, "(times, values)")
    times, values = check.array("noise[0]", first), check.array("noise[1]", second)
    if times.ndim != 1 or times.size == 0:
        raise InputError(f"the times of `noise` must be a vector, but have the shape {times.shape}")
    one = (len(times), problem.noises)
    shape = values.shape
    if problem.noises == 1 and values.ndim < 3 and shape != one:
        values = values[..., None]
    if values.ndim > 3 or values.shape[-2:] != one or values.size == 0:
        axes = f"{one[0]}, {one[1]}" if problem.noises > 1 else f"{one[0]},"
        raise InputError(
            f"the values of `noise` must have the shape ({axes}), or (paths, {axes.rstrip(',')}) for several "
            f"paths, not {shape}"
        )
    return [
        _core.NoisePath(times.tolist(), path.ravel().tolist(), "noise") for path in values.reshape(-1, *one)
    ]
