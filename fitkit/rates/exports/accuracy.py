"""How far another program's arithmetic can move a rate from fitkit's own values."""

from collections.abc import Callable

import numpy as np

from fitkit.arrays import Array
from fitkit.formula import Call, Expr, Number, evaluate
from fitkit.formula.tree import call, nodes, rewrite
from fitkit.rates.piece import Piece
from fitkit.rates.rate import Rate

TOLERANCE = 1e-9

# These are exactly rounded everywhere. The last bit of other functions varies between libraries.
_EXACT = {"+", "-", "*", "/", "neg", "sqrt", "abs", "sign", "min", "max", "where"}


def probes(rate: Rate, count: int = 41) -> dict[str, Array]:
    """Values of the rate's variables across the fitted range."""
    return {
        name: np.linspace(1.0 if v.low is None else v.low, 2.0 if v.high is None else v.high, count)
        for name, v in rate.variables.items()
    }


def needs_factor(rate: Rate, piece: Piece) -> bool:
    """Whether dᵀCd, summed term by term as the papers write it, loses digits that matter."""
    if piece.c_factor is None or piece.s is None:
        return False
    d, at = piece.deviations(), probes(rate)
    exact = evaluate(piece.spread(d), at)
    return not _gap(evaluate(piece.spread(d, factored=False), at), exact) < TOLERANCE / 100


def rounding_error(rate: Rate, *, digits: int = 17) -> float:
    """The relative change in h or s from last-bit errors, and numbers read to `digits` digits."""
    at, worst = probes(rate), 0.0
    for piece in rate.pieces:
        applies = (
            np.ones(1, bool) if piece.when is None else evaluate(piece.filled(piece.when), at) != 0
        )
        here = {name: values[np.broadcast_to(applies, values.shape)] for name, values in at.items()}
        at = {name: values[~np.broadcast_to(applies, values.shape)] for name, values in at.items()}
        for formula in (piece.filled(piece.formula), piece.spread(piece.deviations())):
            exact = evaluate(formula, here)
            moved = [_rounded(formula, digits), *_nudged(formula)]
            worst = max(worst, sum(_gap(evaluate(other, here), exact) for other in moved))
    return worst


def _gap(value: Array, exact: Array) -> float:
    """The largest difference, relative to the value or, near a zero, to the curve's usual size."""
    value, exact = np.broadcast_arrays(np.atleast_1d(value), exact)
    finite = np.isfinite(exact) & (exact != 0)
    if not finite.any():
        return 0.0
    size = np.abs(exact[finite])
    return float(
        np.max(np.abs(value[finite] - exact[finite]) / np.maximum(size, size.mean() / 1e3))
    )


def _rounded(formula: Expr, digits: int) -> Expr:
    def shorten(node: Expr) -> Expr:
        return Number(float(f"{node.value:.{digits}g}")) if isinstance(node, Number) else node

    return rewrite(formula, shorten)


def _nudged(formula: Expr) -> list[Expr]:
    """The formula with the last bit of one function's result changed, for each function."""

    def nudge(target: Expr) -> Callable[[Expr], Expr]:
        return lambda node: call("*", node, Number(1 + 2**-52)) if node == target else node

    inexact = [n for n in nodes([formula]) if isinstance(n, Call) and n.function not in _EXACT]
    return [rewrite(formula, nudge(node)) for node in inexact]
