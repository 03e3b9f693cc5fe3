"""Which columns the user means, by what they wrote or left unsaid."""

import difflib
from collections.abc import Collection, Sequence

import pandas as pd

from fitkit.data.table import Table
from fitkit.errors import DataError, FitError, FormulaError
from fitkit.formula import Expr, Name, names, parse, substitute


def place_of(table: Table) -> str:
    return f"{table.source}: " if table.source else "In the data, "


def over_columns(table: Table, text: str) -> Expr:
    """A column, or a formula over columns, in the table's own spelling."""
    if not isinstance(text, str):
        raise FitError(f"Name a column or write a formula over columns, not {type(text).__name__}.")
    if text in table.frame.columns:
        return Name(text)
    try:
        formula = parse(text)
    except FormulaError:
        if table.has(text) or not set(text) & set("+-*/^()[]`"):
            return Name(table.column(text))
        raise
    if table.has(text) and not (names(formula) and all(map(table.has, names(formula)))):
        return Name(table.column(text))
    if not names(formula):
        raise FitError(f"{place_of(table)}'{text}' names no column. {_columns(table)}")
    return substitute(formula, {name: Name(table.column(name)) for name in names(formula)})


def default_y(table: Table, taken: Collection[str]) -> Expr:
    """The last column that has no other part to play."""
    free = [name for name in table.frame.columns if name not in taken]
    if not free:
        raise FitError(f"{place_of(table)}no column is left for y; name it with --y.")
    return Name(free[-1])


def default_x(table: Table, taken: Collection[str]) -> list[Expr]:
    """The other columns, but for labels such as a country's name, and those that never change."""
    frame = table.frame
    numeric = [name for name in frame.columns if name not in taken and _holds_numbers(frame[name])]
    if not numeric:
        raise DataError(f"{place_of(table)}no column of numbers is left for x. {_columns(table)}")
    return [Name(name) for name in [n for n in numeric if frame[n].nunique() > 1] or numeric[:1]]


def _holds_numbers(column: pd.Series) -> bool:
    """Also true of numbers with stray text among them, which must be reported and not skipped."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    cells = column.dropna().head(1000).astype(str)
    return bool(cells.str.match(r"\s*[-+−]?[.,]?\d").mean() >= 0.5)


def formula_variables(
    table: Table, formula: str, x: Sequence[Expr], y: Expr, taken: Collection[str]
) -> dict[str, Expr]:
    """The names in a formula that are not parameters, and what each is over the columns."""
    written = names(parse(formula))
    found: dict[str, Expr] = {}
    for name in written:
        if name in table.frame.columns:
            found[name] = Name(name)
        # Beside a column N that is y or is named as well, n is a parameter.
        elif table.has(name) and table.column(name) not in (*written, *taken):
            found[name] = Name(table.column(name))
    if y in found.values():
        raise FitError(
            f"{place_of(table)}the formula reads {next(n for n in found if found[n] == y)}, which "
            "is the y that it should explain. Rename the parameter, or choose y with --y."
        )
    if not x and not found and {"x", "x1"} & set(written):
        x = default_x(table, taken)
    aliases = {f"x{number}": one for number, one in enumerate(x, 1) if len(x) > 1}
    aliases |= {"x": x[0]} if len(x) == 1 else {}
    found = {name: aliases[name] for name in written if name in aliases} | found
    if not found and len(written) != 1:
        columns = list(table.frame.columns)
        near = [(n, c) for n in written for c in difflib.get_close_matches(n, columns, 1, 0.7)]
        hint = f"Did you mean '{near[0][1]}' for '{near[0][0]}'?" if near else _columns(table)
        raise FitError(f"{place_of(table)}the formula reads no column. {hint}")
    return found


def _columns(table: Table) -> str:
    columns = list(table.frame.columns)
    more = f" and {len(columns) - 20} more" if len(columns) > 20 else ""
    return f"The columns are {', '.join(columns[:20])}{more}."
