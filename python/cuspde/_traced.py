"""The array that a function gets in place of numbers. It records what is done, by NumPy's protocols."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ._graph import Cells, Form, Graph, Untraceable, is_constant

Rule = Callable[..., Any]

# Filled by _ufuncs.py and _functions.py. Ufuncs go by name, which serves SciPy's without importing it.
UFUNCS: dict[str, Rule] = {}
UFUNC_METHODS: dict[tuple[str, str], Rule] = {}
FUNCTIONS: dict[Rule, Rule] = {}

METHODS = """all any clip copy cumsum diagonal dot max mean min prod ravel repeat round squeeze std sum
swapaxes take trace var""".split()  # noqa: SIM905

NO_NUMBER = (
    "a value that varies cannot become a plain number. Write np.sin(x) for math.sin(x), and "
    "scipy.special.erf for math.erf. Build an array with np.stack([a, b]), or fill one from np.zeros_like(x)."
)
NO_TRUTH = (
    "a value that varies cannot decide an `if`, `while`, `and`, `or`, `max` or `min`. Write "
    "np.where(condition, a, b), & and |, np.maximum(a, b) or np.max(x). Join values with np.stack([a, b]), "
    "not in a list or np.array."
)
NO_INDEX = (
    "an index cannot vary. Write np.where(condition, a, b), or np.interp(s, knots, values) for a table."
)

active_graph: ContextVar[Graph] = ContextVar("active_graph")


class Traced(NDArrayOperatorsMixin):
    """An array of numbers, or of truth values if `logical`, whose sum is then NumPy's `or`."""

    def __init__(self, cells: Any, logical: bool = False) -> None:
        self.graph = active_graph.get()
        self.cells: Cells = np.asarray(cells, complex)
        self.logical = logical

    shape = property(lambda self: self.cells.shape)
    ndim = property(lambda self: self.cells.ndim)
    size = property(lambda self: self.cells.size)
    # So np.zeros(n, x.dtype) can hold traced values, and np.mean of a list does not ask for a float.
    dtype = property(lambda self: np.dtype(bool if self.logical else object))
    T = property(lambda self: self.transpose())

    def __repr__(self) -> str:
        return f"<traced array of shape {self.shape}>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        name = ufunc.__name__
        rule = UFUNCS.get(name) if method == "__call__" else UFUNC_METHODS.get((name, method))
        if rule is None:
            raise no_rule(name if method == "__call__" else f"{name}.{method}")
        (out,) = keywords.pop("out", [None])
        if keywords and method == "__call__":
            raise Untraceable(f"{name} cannot take `{min(keywords)}` here. Leave it out, or use np.where.")
        result = rule(*map(lift, inputs), **keywords)
        if out is None:
            return result
        if not isinstance(out, Traced) and out.dtype != object:
            raise Untraceable(
                "a plain array cannot hold a value that varies. Write a = a + b for a += b, or start from "
                "np.zeros_like(x)."
            )
        # NumPy's scalars are immutable, so s += 1 leaves the other names of s alone.
        if out.ndim == 0:
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Rule, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            raise no_rule(f"{function.__module__}.{function.__name__}")
        return FUNCTIONS[function](*arguments, **keywords)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """`np.array([a, b])` cannot be intercepted, so it makes an array of objects, each a traced scalar."""
        if dtype is not None and np.dtype(dtype) != object:
            raise Untraceable(f"{NO_NUMBER} Leave out dtype=float.")
        if self.logical:
            # Among objects, NumPy's count of truth values could not be told from their `or`.
            raise Untraceable(
                "a plain array cannot hold or be indexed by a condition that varies. Write "
                "np.where(condition, a, b), or join conditions with np.stack([a, b])."
            )
        objects = np.empty(self.shape, object)
        for index in np.ndindex(self.shape):
            objects[index] = Traced(self.cells[index])
        return objects

    def __getattr__(self, name: str) -> Rule:
        # NumPy applies a ufunc to an array of objects by calling their methods of that name.
        if name in METHODS or (name in UFUNCS and hasattr(np, name)):
            return lambda *arguments, **keywords: getattr(np, name)(self, *arguments, **keywords)
        raise AttributeError(f"a traced array has no `{name}`")

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Traced]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Traced:
        # As in formulas, the one component of u or of the noise is also u[0] or dB[0].
        if self.ndim == 0 and isinstance(index, int | np.integer) and index == 0:
            return self
        return Traced(lift(self).cells[plain_index(index)], self.logical)

    def __setitem__(self, index: Any, value: Any) -> None:
        lift(self).cells[plain_index(index)] = (truth(value) if self.logical else lift(value)).cells

    def __bool__(self) -> NoReturn:
        raise Untraceable(NO_TRUTH)

    def __float__(self) -> NoReturn:
        raise Untraceable(NO_NUMBER)

    __int__ = __complex__ = __trunc__ = item = __float__

    def __index__(self) -> NoReturn:
        raise Untraceable(NO_INDEX)

    def __round__(self, digits: int = 0) -> Traced:
        return FUNCTIONS[np.round](self, digits)

    def __deepcopy__(self, memo: Any = None) -> Traced:
        return Traced(lift(self).cells.copy(), self.logical)

    __copy__ = __deepcopy__

    def astype(self, dtype: Any) -> Traced:
        kind = np.dtype(dtype).kind
        if kind == "b":
            return truth(self).copy()
        if kind not in "fOiu":
            raise Untraceable(f"formulas compute real numbers, not {np.dtype(dtype)}.")
        return Traced(lift(self).cells.copy()) if kind in "fO" or self.logical else UFUNCS["trunc"](self)

    def flatten(self) -> Traced:
        return self.ravel().copy()

    def reshape(self, *shape: Any) -> Traced:
        return Traced(lift(self).cells.reshape(*shape), self.logical)

    def transpose(self, *axes: Any) -> Traced:
        return Traced(lift(self).cells.transpose(*axes), self.logical)


def no_rule(name: str) -> Untraceable:
    return Untraceable(
        f"{name} has no formula. Write it with arithmetic, np.where, np.sum and the like, or tabulate it for "
        "np.interp(s, knots, values)."
    )


def plain_index(index: Any) -> Any:
    if any(isinstance(part, Traced) for part in (index if isinstance(index, tuple) else [index])):
        raise Untraceable(NO_INDEX)
    return index


def lift(value: Any) -> Traced:
    """Any numbers, or nested lists of them, as a traced array."""
    if isinstance(value, Traced):
        if value.graph is not active_graph.get(None):
            raise Untraceable("this value was kept from the tracing of another problem. Compute it anew.")
        return value
    if isinstance(value, list | tuple) and value:
        items = [lift(item) for item in value]
        return Traced(np.stack([item.cells for item in items]), all_logical(items))
    if np.ma.is_masked(value):
        raise Untraceable("an array has masked elements. Fill them first.")
    if isinstance(value, np.matrix):
        raise Untraceable("np.matrix gives * another meaning. Use np.array, and @ for the product.")
    array = np.asarray(value)
    if array.dtype == object:
        cells = [lift(item).cells if isinstance(item, Traced) else float(item) for item in array.flat]
        return Traced(np.reshape(np.array(cells, complex), array.shape))
    if array.dtype.kind not in "biuf":
        raise Untraceable(f"formulas compute real numbers, not {array.dtype.name}.")
    return Traced(array, array.dtype == bool)


def all_logical(arrays: Iterable[Traced]) -> bool:
    return all(array.logical for array in arrays)


def constant(value: Any, role: str) -> np.ndarray:
    cells = lift(value).cells
    if not is_constant(cells):
        raise Untraceable(f"{role} cannot vary. Compute it from constants alone.")
    return cells.real


def apply(form: Form, *operands: Any, logical: bool = False) -> Traced:
    """An elementwise operation of the formula language."""
    arrays = [lift(operand) for operand in operands]
    return Traced(arrays[0].graph.elementwise(form, *(array.cells for array in arrays)), logical)


def truth(value: Any) -> Traced:
    array = lift(value)
    return array if array.logical else UFUNCS["not_equal"](array, lift(0))


def numeric(value: Any) -> Traced:
    """Truth values as 0 and 1."""
    return Traced(lift(value).cells)
