"""Turns the keywords of a Problem or a Model into the entries of its file."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._errors import InputError
from ._tracing import FIELDS, OBSERVED, VARIABLES, Function, Tracer, refusal_of

Coefficient = Function | str | ArrayLike | Sequence[str | float]
Constants = Mapping[str, ArrayLike | str]
Section = Mapping[str, Coefficient]

MOST_DIMENSIONS = 10_000


def literal(name: str, value: Any) -> Any:
    """A formula, numbers, or a list with formulas in it."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and any(isinstance(item, str) for item in value):
        return [literal(name, item) for item in value]
    if callable(value):
        raise InputError(f"`{name}` must be numbers or a formula, not a function")
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53:
        return value
    return check.array(name, value).tolist()


def named(constants: Any) -> dict[str, Any]:
    if constants is None:
        return {}
    if not isinstance(constants, Mapping) or not all(isinstance(name, str) for name in constants):
        raise InputError("`constants` must be a dictionary from names to values")
    return {name: literal(f"constants[{name!r}]", value) for name, value in constants.items()}


def overrides(dim: Any, constants: Any) -> tuple[int | None, dict[str, str]]:
    values = named(constants)
    texts = {
        name: v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for name, v in values.items()
    }
    return None if dim is None else check.whole("dim", dim), texts


def formulas(key: str, coefficient: Any, tracer: Tracer) -> list[Any]:
    if callable(coefficient):
        return tracer.formulas(key, coefficient)
    if isinstance(coefficient, list | tuple) and any(map(callable, coefficient)):
        raise InputError(f"`{key}` must be one function that returns all the values, not a list of functions")
    value = literal(key, coefficient)
    if key == "diffusion" and not any(isinstance(item, str) for item in np.array(value, object).flat):
        raise InputError(
            "`diffusion` is σ dW, not σ: write lambda dW: sigma * dW, or sigma @ dW for a matrix"
        )
    return value if isinstance(value, list) and key not in FIELDS + OBSERVED else [value]


def entries(name: str, section: Any) -> dict[str, Any]:
    if section is None:
        return {}
    if not isinstance(section, Mapping) or not all(
        isinstance(key, str) and key.isidentifier() for key in section
    ):
        raise InputError(f"`{name}` must be a dictionary whose keys are names")
    return {key: value for key, value in section.items() if value is not None}


def entry(key: str, value: Any, tracer: Tracer) -> Any:
    if key in VARIABLES:
        found = formulas(key, value, tracer)
        return found[0] if len(found) == 1 else found
    if key == "continuous":
        return check.flag(key, value)
    if key in ("low", "high") and not callable(value):
        # A problem file spells an open side as a formula does.
        sides = np.array(value, object)
        value = np.where(sides == np.inf, "inf", np.where(sides == -np.inf, "-inf", sides)).tolist()
    return literal(key, value)


def in_terms_of(given: dict[str, Any], text: str, error: InputError) -> InputError:
    """Turns a place in the file that was written into the keyword, and into its function's line."""
    found = re.fullmatch(r"[^\n]*?:(\d+):\d+: ([^\n]*)(\n.*\n +\^~*)(.*)", str(error), re.DOTALL)
    if not found:
        return error
    line, cause, excerpt, hint = found.groups()
    above = "\n".join(text.split("\n")[: int(line)])
    titles = re.findall(r"^\[(\w+)\]$", above, re.MULTILINE)
    in_equation = titles[-1:] in (["equation"], ["signal"], ["observation"])
    keys = [key for key in re.findall(r"^(\w+) = ", above, re.MULTILINE) if key in given]
    if in_equation and keys and callable(given[keys[-1]]):
        return InputError(f"{refusal_of(given[keys[-1]], cause)}{hint}")
    return InputError(cause + excerpt + hint)
