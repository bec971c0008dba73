"""NumPy's functions of whole arrays as formulas. A rule has only the parameters that it can honour."""

import math
from functools import partial
from typing import Any

import numpy as np

from ._graph import Untraceable, call
from ._traced import (
    FUNCTIONS,
    UFUNC_METHODS,
    UFUNCS,
    Rule,
    Traced,
    all_logical,
    constant,
    lift,
    numeric,
    truth,
)
from ._ufuncs import rint, rule, where

Axis = int | tuple[int, ...] | None


def rearrange(function: Rule, a: Any, *arguments: Any, **keywords: Any) -> Any:
    """For a function that only moves elements about, or adds zeros."""
    a = lift(a)
    result = function(a.cells, *arguments, **keywords)
    if isinstance(result, list | tuple):
        return type(result)(Traced(part, a.logical) for part in result)
    return Traced(result, a.logical)


def join(function: Rule, arrays: Any, axis: Any = ...) -> Traced:
    arrays = [lift(array) for array in arrays]
    keywords = {} if axis is ... else {"axis": axis}
    return Traced(function([array.cells for array in arrays], **keywords), all_logical(arrays))


def append(arr: Any, values: Any, axis: int | None = None) -> Traced:
    return join(np.concatenate, [arr, values], axis)


def pad(array: Any, pad_width: Any, mode: str = "constant", *, constant_values: Any = 0) -> Traced:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Untraceable(f"np.pad has no formula for the mode {mode!r}. Use np.concatenate.")
    keywords = {"constant_values": lift(constant_values).cells} if mode == "constant" else {}
    return rearrange(np.pad, numeric(array), pad_width, mode, **keywords)


def full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Traced:
    dtype = np.dtype(lift(a).dtype if dtype is None else dtype)
    if dtype.kind not in "bfO":
        raise Untraceable(f"a traced array holds floats, not {dtype}.")
    result = Traced(np.zeros(lift(a).shape if shape is None else shape), dtype.kind == "b")
    result[...] = fill_value
    return result


def reduce(function: str, a: Any, axis: Axis = None, *, dtype: Any = None, keepdims: bool = False) -> Traced:
    if dtype is not None and np.dtype(dtype).kind not in "fO":
        raise Untraceable(f"a {function} is computed in floats. Leave out `dtype`.")
    a = lift(a)
    if a.ndim == 0 and axis in (0, -1):
        axis = None
    axes = tuple(range(a.ndim)) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    cells = np.moveaxis(a.cells, axes, range(a.ndim - len(axes), a.ndim))
    kept = cells.shape[: a.ndim - len(axes)]
    if cells.size == 0:
        result = getattr(np, "sum" if function == "norm" else function)(a.cells.real, axis)
    else:
        result = a.graph.along_last_axis(call(function), cells.reshape(*kept, -1))[..., 0]
    return Traced(
        np.expand_dims(result, axes) if keepdims else result, a.logical and function in ("min", "max")
    )


total = partial(reduce, "sum")
mean = partial(reduce, "mean")


def var(a: Any, axis: Axis = None, *, ddof: float = 0, keepdims: bool = False) -> Traced:
    squares = total((lift(a) - mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return squares / (lift(a).size / squares.size - ddof)


def average(a: Any, axis: Axis = None, weights: Any = None) -> Traced:
    if weights is None:
        return mean(a, axis)
    a, weights = numeric(a), numeric(weights)
    if weights.shape != a.shape:
        if not isinstance(axis, int) or weights.shape != (a.shape[axis],):
            raise ValueError(f"weights of shape {weights.shape} do not fit {a.shape} along the axis {axis}")
        a, axis = rearrange(np.moveaxis, a, axis, -1), -1
    return total(a * weights, axis) / total(weights, axis)


def norm(x: Any, ord: Any = None, axis: Axis = None, keepdims: bool = False) -> Traced:
    x = lift(x)
    is_vector = (x.ndim if axis is None else np.size(axis)) == 1
    if ord is None or ord == (2 if is_vector else "fro"):
        return reduce("norm", x, axis, keepdims=keepdims)
    if not is_vector:
        raise Untraceable("of a matrix's norms, only Frobenius's has a formula. Leave out `ord`.")
    if math.isinf(ord):
        return reduce("max" if ord > 0 else "min", abs(numeric(x)), axis, keepdims=keepdims)
    if ord == 0:
        return total(truth(x), axis, keepdims=keepdims)
    return total(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def cumsum(a: Any, axis: int | None = None) -> Traced:
    a = lift(a)
    cells = a.cells.ravel() if axis is None else np.moveaxis(np.atleast_1d(a.cells), axis, -1)
    sums = a.graph.along_last_axis(call("cumsum"), cells, cells.shape[-1])
    return Traced(np.moveaxis(sums, -1, axis or 0))


def diff(a: Any, n: int = 1, axis: int = -1) -> Traced:
    a = rearrange(np.moveaxis, a, axis, 0)
    for _ in range(n):
        a = a[1:] != a[:-1] if a.logical else a[1:] - a[:-1]
    return rearrange(np.moveaxis, a, 0, axis).copy()


def matmul(a: Traced, b: Traced) -> Traced:
    if max(a.ndim, b.ndim) > 2:
        raise Untraceable("@ and np.dot take vectors and matrices here. Use np.einsum for more axes.")
    if a.ndim == 0 or b.ndim == 0 or a.shape[-1] != b.shape[0]:
        raise ValueError(f"cannot multiply the shapes {a.shape} and {b.shape}")
    cells = a.graph.matrix_product(np.atleast_2d(a.cells), b.cells if b.ndim == 2 else b.cells[:, None])
    product = Traced(cells.reshape(a.shape[:-1] + b.shape[1:]))
    return truth(product) if all_logical([a, b]) else product


def dot(a: Any, b: Any) -> Traced:
    a, b = lift(a), lift(b)
    return a * b if a.ndim == 0 or b.ndim == 0 else matmul(a, b)


def einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Traced:
    if not isinstance(subscripts, str) or "." in subscripts:
        raise Untraceable("np.einsum needs a letter for every axis here, as in 'ij,j->i'.")
    arrays = [lift(operand) for operand in operands]
    shape = np.einsum(subscripts, *(np.zeros(array.shape) for array in arrays)).shape
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    letters = sorted(set(inputs) - {","})
    if not arrow:
        output = "".join(letter for letter in letters if inputs.count(letter) == 1)
    order = output + "".join(letter for letter in letters if letter not in output)
    factors = []
    for axes, array in zip(inputs.split(","), arrays, strict=True):
        # With no axis to sum over, einsum only transposes and takes diagonals.
        cells = np.einsum(f"{axes}->{''.join(c for c in order if c in axes)}", array.cells)
        factors.append(Traced(np.expand_dims(cells, [n for n, c in enumerate(order) if c not in axes])))
    result = total(math.prod(factors[1:], start=factors[0]).reshape(*shape, -1), -1)
    return truth(result) if all_logical(arrays) else result


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Traced:
    result = lift(a).copy()
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if bound is not None:
            result = rule(name, result, bound)
    return result


def select(condlist: Any, choicelist: Any, default: Any = 0) -> Traced:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Traced:
    x, knots, values = lift(x), constant(xp, "np.interp's `xp`"), lift(fp)
    if knots.ndim != 1 or knots.shape != values.shape or not (np.diff(knots) > 0).all():
        raise Untraceable("np.interp needs increasing `xp`, and one of `fp` for each.")
    graph = x.graph
    operands = (graph.vector(x.cells.ravel()), graph.constant(knots), graph.vector(values.cells))
    result = Traced(graph.cells(graph.node(call("interp", 3), *operands, length=x.size)).reshape(x.shape))
    if left is not None:
        result = where(x < knots[0], left, result)
    return result if right is None else where(x > knots[-1], right, result)


def polyval(p: Any, x: Any) -> Traced:
    result = full_like(numeric(x), 0)
    for coefficient in numeric(p):
        result = result * x + coefficient
    return result


def sinc(x: Traced) -> Traced:
    return where(x == 0, 1, rule("sin", math.pi * x) / (math.pi * x))


def outer(name: str, a: Any, b: Any) -> Traced:
    a, b = lift(a), lift(b)
    return rule(name, a.reshape(a.shape + (1,) * b.ndim), b)


def reduce_ufunc(function: Rule, a: Traced, axis: Axis = 0, *, keepdims: bool = False) -> Traced:
    return function(a, axis, keepdims=keepdims)


REARRANGING = """array_split atleast_1d atleast_2d broadcast_to copy delete diag diagflat diagonal expand_dims
flip fliplr flipud moveaxis ravel repeat reshape roll split squeeze swapaxes take tile transpose tril triu"""
JOINING = "column_stack concatenate hstack stack vstack"
RULES: dict[str, Rule] = {
    "all": lambda a, axis=None, *, keepdims=False: reduce("min", truth(a), axis, keepdims=keepdims),
    "any": lambda a, axis=None, *, keepdims=False: reduce("max", truth(a), axis, keepdims=keepdims),
    "append": append,
    "average": average,
    "clip": clip,
    "count_nonzero": lambda a, axis=None: total(truth(a), axis),
    "cumsum": cumsum,
    "diff": diff,
    "dot": dot,
    "einsum": einsum,
    "full_like": full_like,
    "inner": lambda a, b: dot(a, lift(b).T),
    "interp": interp,
    "ndim": lambda a: a.ndim,
    "ones_like": lambda a, dtype=None, *, shape=None: full_like(a, 1, dtype, shape=shape),
    "outer": lambda a, b: outer("multiply", lift(a).ravel(), lift(b).ravel()),
    "pad": pad,
    "polyval": polyval,
    "round": lambda a, decimals=0: (
        rint(a * 10.0**decimals) / 10.0**decimals if decimals else rint(numeric(a))
    ),
    "select": select,
    "shape": lambda a: a.shape,
    "sinc": sinc,
    "size": lambda a, axis=None: np.size(a.cells, axis),
    "std": lambda *arguments, **keywords: rule("sqrt", var(*arguments, **keywords)),
    "trace": lambda a, offset=0: total(rearrange(np.diagonal, a, offset), -1),
    "var": var,
    "vdot": lambda a, b: matmul(lift(a).ravel(), lift(b).ravel()),
    "where": where,
    "zeros_like": lambda a, dtype=None, *, shape=None: full_like(a, 0, dtype, shape=shape),
}
RULES |= {name: partial(reduce, name) for name in ("sum", "mean", "prod", "min", "max")}
RULES |= {name: partial(rearrange, getattr(np, name)) for name in REARRANGING.split()}
RULES |= {name: partial(join, getattr(np, name)) for name in JOINING.split()}
RULES |= {
    "amin": RULES["min"],
    "amax": RULES["max"],
    "around": RULES["round"],
    "empty_like": RULES["zeros_like"],
}

FUNCTIONS.update({getattr(np, name): function for name, function in RULES.items()})
FUNCTIONS[np.linalg.norm] = norm
FUNCTIONS[np.linalg.solve] = lambda a, b: dot(np.linalg.inv(constant(a, "np.linalg.solve's matrix")), b)
UFUNCS["matmul"] = matmul
UFUNC_METHODS.update({(name, "outer"): partial(outer, name) for name in UFUNCS})
for ufunc, reduction in {"add": "sum", "multiply": "prod", "minimum": "min", "maximum": "max"}.items():
    UFUNC_METHODS[ufunc, "reduce"] = partial(reduce_ufunc, RULES[reduction])
UFUNC_METHODS["logaddexp", "reduce"] = partial(reduce_ufunc, partial(reduce, "logsumexp"))
