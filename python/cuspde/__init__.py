"""Solves semilinear stochastic PDEs in high dimensions.

State an equation as a `Problem`, `solve` it, and call the `Solution` at any times and points. Or state a
signal and its observation as a `Model`, and follow it with a `Filter`.
"""

from typing import Any

from . import _core
from ._errors import AccuracyWarning, Cancelled, DeviceError, Error, InputError, SolveError
from ._filter import Filter
from ._model import Model
from ._posterior import Posterior, Track
from ._problem import Problem, catalog
from ._progress import Progress
from ._solution import Refined, Solution, Training, load
from ._solve import solve

__all__ = [
    "AccuracyWarning",
    "Cancelled",
    "DeviceError",
    "Error",
    "Filter",
    "InputError",
    "Model",
    "Posterior",
    "Problem",
    "Progress",
    "Refined",
    "Solution",
    "SolveError",
    "Track",
    "Training",
    "catalog",
    "load",
    "machine",
    "solve",
]
__version__ = _core.version()


def machine() -> dict[str, Any]:
    """What a solve can use here: `cores`, `memory_bytes`, `instruction_set`, `gpus`, and `why_no_gpu`."""
    return _core.machine()
