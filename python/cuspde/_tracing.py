"""Calls a user's function once, with traced arrays, and gives the formulas of what it returns."""

import inspect
import linecache
import sysconfig
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import _functions  # noqa: F401 (it fills the tables of rules)
from ._arguments import whole
from ._errors import InputError
from ._graph import Cells, Form, Graph, Untraceable, is_constant
from ._traced import Traced, active_graph, lift

Function = Callable[..., Any]

VARIABLES = {
    "drift": ("t", "x"),
    "diffusion": ("t", "x", "dW"),
    "driver": ("t", "x", "u", "z", "gradient"),
    "noise": ("t", "x", "u", "z", "gradient", "dB"),
    "terminal": ("t", "x"),
    "initial": ("t", "x"),
    "exact": ("t", "x", "B"),
    **dict.fromkeys(("lower", "upper", "inside", "value", "flux", "rate"), ("t", "x")),
    **dict.fromkeys(("size", "at"), ("t", "x", "normal", "uniform")),
    "of": ("t", "x", "u", "y", "v"),
    **dict.fromkeys(("log_prior", "mean", "std"), ("t", "x")),
    "log_likelihood": ("t", "x", "y"),
}
FIELDS = ("drift", "diffusion", "rate", "size", "at")
SCALARS = ("inside", "of", "log_prior", "log_likelihood")
OBSERVED = ("mean", "std")
LIBRARIES = (Path(__file__).parent, Path(np.__file__).parents[1], Path(sysconfig.get_path("stdlib")))
NO_SCIPY = (
    "SciPy's {} needs plain numbers. Write scipy.special.ndtr for norm.cdf, np.logaddexp.reduce for "
    "logsumexp, np.interp for a spline, and A.toarray() for a sparse matrix."
)


def is_library(file: str) -> bool:
    return file == "<__array_function__ internals>" or any(map(Path(file).is_relative_to, LIBRARIES))


def refusal(cause: str, file: str | None, line: int | None) -> InputError:
    if file is None or line is None:
        return InputError(cause)
    source = linecache.getline(file, line).strip()
    return InputError(f"{file}:{line}: {cause}" + (f"\n    {source}" if source else ""))


def refusal_of(function: Function, cause: str) -> InputError:
    """An error that points at where the function is defined."""
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    return refusal(cause, code and code.co_filename, code and code.co_firstlineno)


def explained(key: str, function: Function, error: Exception) -> InputError:
    """Points at the last line of the user's own that was running."""
    # NumPy answers a failed float() of an element with an error of its own.
    reason = error.__cause__ if isinstance(error.__cause__, Untraceable) else error
    detail = str(reason) if isinstance(reason, Untraceable) else f"{type(reason).__name__}: {reason}"
    if detail.startswith("TypeError: loop of ufunc"):
        detail = (
            "a list or np.array that mixes in plain numbers serves only for arithmetic. Use np.stack([a, b])."
        )
    own_file = getattr(getattr(function, "__code__", None), "co_filename", None)
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        if file == own_file or not is_library(file):
            return refusal(f"cannot trace `{key}`: {detail}", file, line)
        if frame.f_globals.get("__name__", "").startswith("scipy."):
            detail = NO_SCIPY.format(frame.f_code.co_name)
    return refusal_of(function, f"cannot trace `{key}`: {detail}")


class Tracer:
    """For the functions of one problem or model. `components` is 0 until the data is known."""

    def __init__(self, dim: int, noises: int, constants: dict[str, Any]) -> None:
        self.graph = Graph(constants)
        self.dim = dim
        self.noises = noises
        self.components = 0
        #: The length of y, where that is an observation and not a point.
        self.observed: int | None = None
        self.averages: list[str] = []
        self._hidden = set(constants) - {"normal", "uniform"}

    def formulas(self, key: str, function: Function) -> list[str]:
        """One for a vector field, and otherwise one for each component of u."""
        token = active_graph.set(self.graph)
        try:
            positional, named = self._arguments(key, function)
            try:
                result = function(*positional, **named)
                if result is None:
                    raise Untraceable("it returns None. Add a `return`.")
                return [
                    self.graph.formula(self.graph.vector(row)) for row in self._rows(key, lift(result).cells)
                ]
            except Exception as error:
                raise explained(key, function, error) from error
        finally:
            active_graph.reset(token)

    def _arguments(self, key: str, function: Function) -> tuple[list[Any], dict[str, Any]]:
        allowed = [name for name in VARIABLES[key] if name not in self._hidden]
        allowed += self.averages if key == "driver" else []
        advice = f"Its parameters name the variables that it wants, from {', '.join(allowed)}."
        if isinstance(function, np.ufunc):
            # NumPy calls its parameter x, whatever the user has in mind.
            if key not in ("terminal", "initial"):
                raise InputError(f"`{key}` is a bare ufunc; wrap it in a lambda. {advice}")
            return [self._variable("x")], {}
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"`{key}` has no named parameters; wrap it in a lambda. {advice}") from None
        positional, named = [], {}
        for parameter in parameters:
            is_positional = parameter.kind == parameter.POSITIONAL_ONLY
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            if isinstance(function, partial) and parameter.name in function.keywords:
                continue
            has_default = parameter.default is not parameter.empty and parameter.default is not None
            if parameter.name in allowed and has_default:
                cause = f"`{parameter.name}` is a variable of `{key}`, yet has a default."
                raise refusal_of(function, f"{cause} Drop the default, or give a constant another name.")
            if parameter.name in allowed and is_positional:
                positional.append(self._variable(parameter.name))
            elif parameter.name in allowed:
                named[parameter.name] = self._variable(parameter.name)
            elif parameter.default is parameter.empty:
                raise refusal_of(function, f"`{key}` cannot take `{parameter.name}`. {advice}")
            elif is_positional:
                positional.append(parameter.default)
        return positional, named

    def _variable(self, name: str) -> Traced | Function:
        def vector(text: str, length: int) -> Cells:
            return self.graph.cells(self.graph.node(Form(text), length=length))

        def draw(count: int | None = None) -> Traced:
            cells = self.graph.cells(self.graph.draw(name, 1 if count is None else whole("count", count, 1)))
            return Traced(cells.squeeze() if count is None else cells)

        if name in self.averages:
            return Traced(vector(name, 1).squeeze())
        if name in ("normal", "uniform"):
            return draw
        if name in ("z", "gradient") and self.components > 1:
            return Traced([vector(f"{name}[{j}]", self.dim) for j in range(self.components)])
        if name == "y" and self.observed:
            return Traced(vector(name, self.observed))
        if name in ("x", "y", "dW", "z", "gradient"):
            return Traced(vector(name, self.dim))
        length = {"t": 1, "u": self.components, "v": self.components}.get(name, self.noises)
        return Traced(vector(name, length).squeeze())

    def _rows(self, key: str, cells: Cells) -> list[Cells]:
        if key in FIELDS:
            if cells.shape not in ((), (1,), (self.dim,)):
                hint = " Apply a matrix to a vector, as in A @ dW." if cells.ndim == 2 else ""
                raise Untraceable(f"it returns the shape {cells.shape}, not () or ({self.dim},).{hint}")
            return [cells.ravel()]
        if key in OBSERVED:
            if cells.ndim > 1 or cells.size == 0:
                raise Untraceable(f"it returns the shape {cells.shape}, not one number or a vector.")
            return [cells.ravel()]
        count = 1 if key in SCALARS else self.components
        if cells.shape == () and is_constant(cells):
            cells = np.repeat(cells, count or 1)
        if cells.ndim > 1 or cells.size == 0 or cells.size != (count or cells.size):
            wanted = "one number" if count < 2 else f"one for each of u's {count} components"
            raise Untraceable(
                f"it returns the shape {cells.shape}, not {wanted}. Reduce it with np.sum, np.mean or @."
            )
        return list(cells.reshape(-1, 1))
