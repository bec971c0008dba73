"""Checks what users pass. Every refusal names the argument."""

import numbers
import os
from enum import Enum
from typing import Any, TypeVar

import numpy as np

from ._errors import InputError
from ._graph import Floats

Choice = TypeVar("Choice", bound=Enum)
FileName = str | os.PathLike[str]


def array(name: str, value: Any) -> Floats:
    """Finite numbers in C order, from a list, an array, a pandas object or a CPU tensor."""
    result = _reals(name, value)
    _require(name, result, np.isfinite(result), "finite")
    return result


def array_with_gaps(name: str, value: Any) -> Floats:
    """The same, with NaN for what is missing: NaN, None, pandas' NA or a masked element."""
    if hasattr(value, "isna") and hasattr(value, "to_numpy"):
        value = value.to_numpy(object, na_value=np.nan)
    elif np.ma.isMaskedArray(value):
        value = np.where(np.ma.getmaskarray(value), np.nan, _reals(name, value.data))
    elif value is None or isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.object_:
        cells = np.array(value, object)
        value = np.where(np.equal(cells, np.array(None)), np.nan, cells)
    result = _reals(name, value)
    _require(name, result, ~np.isinf(result), "finite or missing")
    return result


def _require(name: str, values: Floats, holds: Any, what: str) -> None:
    if not holds.all():
        index = np.argwhere(~holds)[0].tolist()
        raise InputError(f"`{name}` must be {what}, but {name}{index or ''} is {values[tuple(index)]}")


def _reals(name: str, value: Any) -> Floats:
    try:
        if hasattr(value, "__dlpack__") and not isinstance(value, np.ndarray):
            value = _from_tensor(value)
        if np.ma.is_masked(value):
            raise ValueError("it has masked elements")
        found = np.asarray(value)
        if found.dtype.kind not in "iufO" and "float" not in found.dtype.name:
            raise ValueError(f"it holds {found.dtype.name}")
        if found.dtype == object and any(item is None or isinstance(item, str) for item in found.flat):
            raise ValueError("it holds None or text")
        return np.asarray(found, np.float64, order="C")
    except (TypeError, ValueError, BufferError, RuntimeError, OverflowError) as error:
        raise InputError(f"`{name}` must be real numbers in the CPU's memory, but {error}") from None


def _from_tensor(tensor: Any) -> Any:
    if getattr(tensor, "requires_grad", False):
        tensor = tensor.detach()
    try:
        return np.from_dlpack(tensor)
    except (TypeError, BufferError, RuntimeError):
        # It may still convert itself, as one of a type that NumPy's DLPack lacks does.
        if hasattr(tensor, "__array__"):
            return tensor
        raise


def number(name: str, value: Any) -> float:
    result = array(name, value)
    if result.ndim != 0:
        raise InputError(f"`{name}` must be one number, but has the shape {result.shape}")
    return float(result)


def whole(name: str, value: Any, low: int = -(2**31), high: int = 2**31 - 1) -> int:
    """By default, whatever the library can be handed: it has narrower limits and messages of its own."""
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool):
        raise InputError(f"`{name}` must be a whole number, not {value!r}")
    if not low <= value <= high:
        raise InputError(f"`{name}` must be from {low} to {high}, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, choices: type[Choice]) -> Choice:
    if not isinstance(value, str) or value not in choices.__members__:
        raise InputError(f"`{name}` must be {' or '.join(map(repr, choices.__members__))}, not {value!r}")
    return choices[value]


def file_name(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fsdecode(value):
        raise InputError(f"`{name}` must be a file's name, not {value!r}")
    return os.fsdecode(value)


def pair(name: str, value: Any, meaning: str) -> tuple[Any, Any]:
    try:
        first, second = [] if isinstance(value, str | dict | set) else value
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a pair, {meaning}") from None
    return first, second


def points(name: str, value: Any, dim: int) -> tuple[Floats, tuple[int, ...]]:
    """The points as [point, d], and the shape in which they came, without the axis of coordinates."""
    x = array(name, value)
    if x.ndim == 0:
        return np.full((1, dim), x), ()
    if dim == 1 and x.ndim == 1:
        return x[:, None], x.shape
    if x.shape[-1] != dim:
        hint = "; transpose it" if x.ndim == 2 and len(x) == dim else ""
        raise InputError(
            f"`{name}` must have {dim} coordinates on its last axis, but its shape is {x.shape}{hint}"
        )
    return x.reshape(-1, dim), x.shape[:-1]
