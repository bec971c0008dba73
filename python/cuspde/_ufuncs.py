"""NumPy's and SciPy's elementwise functions as formulas. Each rule gets traced arrays."""

import math
from functools import partial
from typing import Any

import numpy as np

from ._graph import Binding, Form, Untraceable, call, infix, is_constant
from ._traced import UFUNCS, Rule, Traced, all_logical, apply, lift, numeric, truth

ADD = infix(" + ", Binding.SUM)
MULTIPLY = infix("*", Binding.PRODUCT)
DIVIDE = infix("/", Binding.PRODUCT)
POWER = Form("{}^{}", Binding.POWER, (Binding.ATOM, Binding.ATOM))

SAME_NAME = """sqrt cbrt square exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh
tanh arcsinh arccosh arctanh sign floor ceil fabs erf erfc expit"""
FORMS = {name: call(name) for name in SAME_NAME.split()} | {
    "ndtr": call("normcdf"),
    "arctan2": call("atan2", 2),
    "hypot": call("hypot", 2),
    "remainder": call("mod", 2),
    "negative": Form("-{}", Binding.SIGN, (Binding.POWER,)),
    "subtract": infix(" - ", Binding.SUM),
    "divide": DIVIDE,
    "power": POWER,
    "float_power": POWER,
}
COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}


def rule(name: str, *operands: Any) -> Traced:
    return UFUNCS[name](*map(lift, operands))


def where(condition: Any, yes: Any, no: Any) -> Traced:
    condition, yes, no = lift(condition), lift(yes), lift(no)
    logical = all_logical([yes, no])
    if is_constant(condition.cells):
        return Traced(np.where(condition.cells, yes.cells, no.cells), logical)
    return apply(call("where", 3), condition, yes, no, logical=logical)


def closed(form: Form) -> Rule:
    """An operation that takes truth values to truth values."""
    return lambda *operands: apply(form, *operands, logical=all_logical(operands))


def add(a: Traced, b: Traced) -> Traced:
    return rule("maximum", a, b) if all_logical([a, b]) else apply(ADD, a, b)


def extreme(function: str, neutral: float) -> Rule:
    def compare(a: Traced, b: Traced) -> Traced:
        # An infinite bound is no bound, and formulas have no infinity.
        unbounded = [operand.cells == neutral for operand in (a, b)]
        if unbounded[0].any() or unbounded[1].any():
            a, b = where(unbounded[0], b, a), where(unbounded[1], a, b)
        return closed(call(function, 2))(a, b)

    return compare


def bitwise(logical: Rule) -> Rule:
    def checked(*operands: Traced) -> Traced:
        if not all_logical(operands):
            raise Untraceable("&, |, ^ and ~ take conditions, as in (a > 0) & (b < 1). A power is a**b.")
        return logical(*operands)

    return checked


def rint(a: Traced) -> Traced:
    """Halves go to the even neighbour, whereas the formulas' `round` takes them away from 0."""
    below = rule("floor", a)
    rest = a - below
    return below + where(rest == 0.5, below % 2, rest > 0.5)


def trunc(a: Traced) -> Traced:
    return rule("sign", a) * rule("floor", abs(a))


def logaddexp(a: Traced, b: Traced) -> Traced:
    return b + apply(call("softplus"), a - b)


UFUNCS.update({name: partial(apply, form) for name, form in FORMS.items()})
UFUNCS.update(
    {
        name: partial(
            apply, Form(f"{{}} {symbol} {{}}", Binding.COMPARISON, (Binding.SUM,) * 2), logical=True
        )
        for name, symbol in COMPARISONS.items()
    },
    add=add,
    multiply=closed(MULTIPLY),
    absolute=closed(call("abs")),
    maximum=extreme("max", -math.inf),
    minimum=extreme("min", math.inf),
    positive=lambda a: a.copy(),
    conjugate=lambda a: a.copy(),
    reciprocal=lambda a: 1 / a,
    floor_divide=lambda a, b: rule("floor", a / b),
    fmod=lambda a, b: a - b * trunc(a / b),
    rint=rint,
    trunc=trunc,
    copysign=lambda a, b: where(b < 0, -abs(a), abs(a)),
    heaviside=lambda a, at_zero: where(a == 0, at_zero, numeric(a > 0)),
    logaddexp=logaddexp,
    deg2rad=lambda a: a * (math.pi / 180),
    rad2deg=lambda a: a * (180 / math.pi),
    logit=lambda a: rule("log", a / (1 - a)),
    log_expit=lambda a: -apply(call("softplus"), -a),
    xlogy=lambda a, b: where(a == 0, 0, a * rule("log", b)),
    logical_and=lambda a, b: truth(a) * truth(b),
    logical_or=lambda a, b: truth(a) + truth(b),
    logical_xor=lambda a, b: truth(a) != truth(b),
    logical_not=lambda a: a == 0,
)
UFUNCS.update(
    bitwise_and=bitwise(UFUNCS["logical_and"]),
    bitwise_or=bitwise(UFUNCS["logical_or"]),
    bitwise_xor=bitwise(UFUNCS["logical_xor"]),
    invert=bitwise(UFUNCS["logical_not"]),
    radians=UFUNCS["deg2rad"],
    degrees=UFUNCS["rad2deg"],
)
