"""Building formulas without the clutter of adding 0 and multiplying by 1.

Nothing is expanded or reordered, so a formula keeps the rounding and the range of its written form.
"""

from fitkit.formula.tree import Call, Expr, Number, call

ZERO = Number(0.0)
ONE = Number(1.0)


def negate(a: Expr) -> Expr:
    if isinstance(a, Number):
        return Number(0.0 - a.value)
    if isinstance(a, Call) and a.function == "neg":
        return a.arguments[0]
    return call("neg", a)


def add(a: Expr, b: Expr) -> Expr:
    if a == ZERO:
        return b
    return a if b == ZERO else call("+", a, b)


def subtract(a: Expr, b: Expr) -> Expr:
    if isinstance(a, Number) and isinstance(b, Number):
        return Number(a.value - b.value)
    if a == ZERO:
        return negate(b)
    return a if b == ZERO else call("-", a, b)


def multiply(a: Expr, b: Expr) -> Expr:
    if ZERO in (a, b):
        return ZERO
    if a == ONE:
        return b
    return a if b == ONE else call("*", a, b)


def divide(a: Expr, b: Expr) -> Expr:
    return a if a == ZERO or b == ONE else call("/", a, b)


def power(a: Expr, b: Expr) -> Expr:
    if b == ZERO:
        return ONE
    return a if b == ONE else call("^", a, b)
