"""Rates as Python functions that need NumPy and nothing else."""

import keyword
import textwrap
from collections.abc import Sequence

from fitkit.formula import Expr, Name, to_text
from fitkit.formula.algebra import multiply
from fitkit.formula.functions import COMPARISONS, FUNCTIONS
from fitkit.formula.printing import Dialect, tidy_signs
from fitkit.rates.exports.text import description, identifiers
from fitkit.rates.piece import Piece
from fitkit.rates.rate import Rate

_NUMPY = {"atan": "arctan", "min": "minimum", "max": "maximum"}
_PATTERNS = {
    **{
        name: f"np.{_NUMPY.get(name, name)}({', '.join(f'{{{i}}}' for i in range(count))})"
        for name, (count, _) in FUNCTIONS.items()
    },
    # As numbers, since NumPy's booleans add as "or".
    **{sign: f"np.where({{0}} {sign} {{1}}, 1.0, 0.0)" for sign in COMPARISONS},
    "logistic": "(1/(1 + np.exp(-({0}))))",
    "^": "{0}**{1}",
}
_RESERVED = (*keyword.kwlist, "np", "float")


def to_python(rates: Sequence[Rate]) -> str:
    names = identifiers([rate.name for rate in rates], _RESERVED)
    header = '"""Each function returns (h, s); a draw is h + s*e, with e standard normal."""'
    functions = [_function(rate, name) for rate, name in zip(rates, names, strict=True)]
    return f"{header}\n\nimport numpy as np\n\n\n" + "\n\n\n".join(functions) + "\n"


def _function(rate: Rate, name: str) -> str:
    spelled = dict(zip(rate.columns, identifiers(rate.columns, _RESERVED), strict=True))
    most = max(len(piece.transforms) for piece in rate.pieces)
    wanted = ["h", "s", "zero", "applies", *(f"d{i + 1}" for i in range(most))]
    h, s, zero, applies, *d = identifiers(wanted, spelled.values())

    def write(expression: Expr, *, over_columns: bool = True) -> str:
        dialect = Dialect(spelled.__getitem__ if over_columns else str, repr, _PATTERNS)
        return to_text(
            tidy_signs(rate.over_columns(expression) if over_columns else expression), dialect
        )

    def assignments(piece: Piece, pattern: str) -> list[str]:
        lines = [pattern.format(h, write(piece.filled(piece.formula)))]
        if not rate.has_spread:
            return [*lines, f"{s} = np.nan"]
        lines += [f"{n} = {write(e)}" for n, e in zip(d, piece.deviations(), strict=False)]
        spread = piece.spread([Name(n) for n in d[: len(piece.transforms)]])
        spread = multiply(Name(h), spread) if rate.scale == "log" else spread
        return [*lines, pattern.format(s, write(spread, over_columns=False))]

    steps = assignments(rate.pieces[-1], "{0} = {1}")
    for piece in reversed(rate.pieces[:-1]):
        steps.append(f"{applies} = {write(piece.filled(str(piece.when)))}")
        steps += assignments(piece, f"{{0}} = np.where({applies}, {{1}}, {{0}})")
    arguments = list(spelled.values())
    shapes = ", ".join(f"{argument}.shape" for argument in arguments)
    body = [
        *(f"# {part}" for line in description(rate) for part in textwrap.wrap(line, 90)),
        *(f"{argument} = np.asarray({argument}, dtype=float)" for argument in arguments),
        'with np.errstate(all="ignore"):',
        *(f"    {step}" for step in steps),
        f"{zero} = np.zeros(np.broadcast_shapes({shapes}))",
        f"return {h} + {zero}, {s} + {zero}",
    ]
    return "\n".join([f"def {name}({', '.join(arguments)}):", *(f"    {line}" for line in body)])
