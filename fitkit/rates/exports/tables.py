"""Rates as CSV and as a workbook whose formulas calculate."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from fitkit.files import PathLike, replacing
from fitkit.formula import Expr, evaluate, to_text
from fitkit.formula.functions import COMPARISONS, FUNCTIONS
from fitkit.formula.printing import Dialect, quote_name, tidy_signs
from fitkit.rates.exports.accuracy import probes
from fitkit.rates.exports.text import identifiers, one_line
from fitkit.rates.rate import Rate, RateVariable
from fitkit.spreadsheets import inert

HEADER = ("rate", "piece", "item", "name", "value")
Row = tuple[str, int | None, str, str, float | str | None]

_PATTERNS = {
    **{
        name: f"{name.upper()}({','.join(f'{{{i}}}' for i in range(count))})"
        for name, (count, _) in FUNCTIONS.items()
    },
    **{sign: f"IF({{0}}{sign}{{1}},1,0)" for sign in COMPARISONS},
    "==": "IF({0}={1},1,0)",
    "!=": "IF({0}<>{1},1,0)",
    "log": "LN({0})",
    "logistic": "(1/(1+EXP(MIN(-({0}),700))))",
    "where": "IF({0},{1},{2})",
}
_LONGEST_FORMULA = 8192
_SAMPLE_ROWS = 21


def to_csv(rates: Sequence[Rate]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADER)
    writer.writerows(map(inert, row) for rate in rates for row in _rows(rate))
    return text.getvalue()


def _rows(rate: Rate) -> Iterator[Row]:
    """All that the rate holds, a value a row, starting with h and s as whole formulas."""
    name = one_line(rate.name)
    yield name, None, "formula", "h", _formula(rate.mean_formula())
    yield name, None, "formula", "s", _formula(rate.spread_formula()) if rate.has_spread else None
    for item in ("unit", "template", "scale"):
        yield name, None, item, "", one_line(getattr(rate, item))
    for variable in rate.variables.values():
        yield name, None, "fitted_from", one_line(variable.expression), variable.low
        yield name, None, "fitted_to", one_line(variable.expression), variable.high
    yield from ((name, None, "note", "", one_line(note)) for note in rate.notes)
    for number, piece in enumerate(rate.pieces, 1):
        if piece.when is not None:
            yield name, number, "when", "", _formula(rate.over_columns(piece.filled(piece.when)))
        yield from ((name, number, "parameter", *pair) for pair in piece.parameters.items())
        yield name, number, "n", "", piece.n
        yield name, number, "s", "", piece.s
        for i, (transform, mean) in enumerate(zip(piece.transforms, piece.means, strict=True), 1):
            written = _formula(rate.over_columns(piece.filled(transform)))
            yield name, number, "transform", f"T{i}", written
            yield name, number, "mean", f"T{i}", mean
        for i, row in enumerate(piece.c_matrix, 1):
            yield from ((name, number, "c", f"T{i} T{j}", c) for j, c in enumerate(row, 1))


def _formula(expression: Expr) -> str:
    """In brackets if it starts with a minus, which a spreadsheet would try to calculate."""
    text = to_text(tidy_signs(expression))
    return f"({text})" if text.startswith("-") else text


def write_xlsx(rates: Sequence[Rate], path: PathLike) -> None:
    """A sheet of all the numbers, and for each rate a sheet that calculates h and s."""
    from openpyxl import Workbook

    book = Workbook()
    numbers = book.active
    numbers.title = "rates"
    _fill(numbers, [HEADER, *(row for rate in rates for row in _rows(rate))], (28, 7, 12, 14, 60))
    titles = identifiers([rate.name[:26] for rate in rates], ["rates"])
    for rate, title in zip(rates, titles, strict=True):
        _calculator(book.create_sheet(title), rate)
    with replacing(path) as scratch:
        book.save(scratch)


def _calculator(sheet: Any, rate: Rate) -> None:
    from openpyxl.utils import get_column_letter

    at = probes(rate, _SAMPLE_ROWS)
    # The sheet's inputs are the rate's variables, since only their range is known.
    own = {name: RateVariable(expression=quote_name(name)) for name in rate.variables}
    direct = rate.model_copy(update={"variables": own})
    formulas = {"h": direct.mean_formula()}
    if rate.has_spread:
        formulas["s"] = direct.spread_formula()
    header = [variable.expression for variable in rate.variables.values()]
    header += [*formulas, *(f"{name} by fitkit" for name in formulas)]
    _fill(sheet, [header], [20] * len(header))
    for row in range(_SAMPLE_ROWS if at else 1):
        point = {name: float(values[row]) for name, values in at.items()}
        cells = {name: f"{get_column_letter(i)}{row + 2}" for i, name in enumerate(at, 1)}
        dialect = Dialect(cells.__getitem__, patterns=_PATTERNS, minus_binds_tightest=True)
        live = ["=" + to_text(tidy_signs(formula), dialect) for formula in formulas.values()]
        too_long = "too long for a cell: see the sheet 'rates'"
        sheet.append(
            [
                *point.values(),
                *(text if len(text) <= _LONGEST_FORMULA else too_long for text in live),
                *(float(evaluate(formula, point)) for formula in formulas.values()),
            ]
        )


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], widths: Sequence[int]) -> None:
    """Write rows under a bold header, keeping text as text even if it starts with '='."""
    from openpyxl.styles import Font

    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            is_text = isinstance(value, str)
            cell = sheet.cell(number, column, re.sub("[\0-\x1f]", " ", value) if is_text else value)
            if is_text:
                cell.data_type = "s"
    for cell, width in zip(sheet[1], widths, strict=True):
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = width
    sheet.freeze_panes = "A2"
