"""One expression language: parse, evaluate, differentiate, print."""

from fitkit.formula.derivative import differentiate
from fitkit.formula.evaluation import Program, evaluate
from fitkit.formula.parser import parse
from fitkit.formula.printing import to_text
from fitkit.formula.tree import Call, Expr, Name, Number, names, substitute

__all__ = [
    "Call",
    "Expr",
    "Name",
    "Number",
    "Program",
    "differentiate",
    "evaluate",
    "names",
    "parse",
    "substitute",
    "to_text",
]
