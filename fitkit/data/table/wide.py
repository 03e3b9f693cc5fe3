"""Years across the columns, turned into rows."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.data.table import names
from fitkit.data.table.columns import Cells
from fitkit.data.table.dates import parse_date
from fitkit.data.table.names import folded, matching
from fitkit.data.table.table import Table, column_of

_YEAR = r"(?:1[5-9]|2[0-2])\d\d"
_NAMED = re.compile(
    rf"(?:x|y|yr|year|año)?[ _]?({_YEAR})(?:[.,]0+|\*| \[YR\d+\]| ?[-–] ?({_YEAR}))?", re.IGNORECASE
)
# A column with such a name says what each row measures.
_MEASURES = frozenset(
    ["variable", "indicator", "indicador", "indicatorname", "series", "serie", "seriesname"]
) | frozenset(["measure", "item", "concepto"])
_MOST_MEASURES = 200


def year_named(name: str) -> str | None:
    """The year or the period that a column's name stands for."""
    if match := _NAMED.fullmatch(name):
        return "-".join(filter(None, match.groups()))
    dated = parse_date(name)
    day = dated and dated.has_century and (dated.day_first or dated.month_first)
    return str(day.year) if day else None


def lengthened(table: Table, selected: Collection[str] = ()) -> Table:
    """A row for each year. Rows that name measures become columns, unless they are `selected`."""
    frame = table.frame
    years = {name: year for name in frame if (year := year_named(name))}
    single = {name: year for name, year in years.items() if year.isdigit()}
    years = single if len(single) > 1 else years
    keys = [name for name in frame if name not in years]
    if len(set(years.values())) < max(2, len(years)):
        return table
    measure = _measure_column(frame, keys, selected)
    if any(folded(key) in names.YEAR | {"value"} for key in keys if key != measure):
        return table
    rows = np.repeat(np.arange(len(frame)), len(years))
    long = frame[keys].iloc[rows].reset_index(drop=True)
    long["year"] = np.tile(np.array(list(years.values()), dtype=object), len(frame))
    values = frame[list(years)].to_numpy().ravel()
    lines = (np.arange(len(frame)) + 1 if table.lines is None else table.lines)[rows]
    row_format = f"{table.row_format} under {{year}}"
    if measure is None:
        long["value"] = pd.Series(values, dtype=values.dtype)
        became = "the columns 'year' and 'value'"
    else:
        others = [key for key in keys if key != measure]
        labels = np.repeat(frame[measure].to_numpy(), len(years))
        groups = long.groupby([*others, "year"], sort=False, dropna=False).ngroup().to_numpy()
        first = np.unique(groups, return_index=True)[1]
        long, lines = long[[*others, "year"]].iloc[first].reset_index(drop=True), lines[first]
        for label in frame[measure].unique():
            column = np.full(len(long), np.nan, dtype=object)
            column[groups[labels == label]] = values[labels == label]
            long[label] = pd.Series(column, dtype=object)
        row_format = f"the block from {row_format}" if others else "the column of {year}"
        became = "the column 'year' and a column for each measure"
    note = f"The years across the columns are turned into {became}."
    table = replace(table, lines=lines, row_format=row_format, notes=(*table.notes, note))
    return table.with_columns({name: column_of(long[name]) for name in long})


def _measure_column(frame: pd.DataFrame, keys: list[str], selected: Collection[str]) -> str | None:
    found = [key for key in keys if folded(key) in _MEASURES]
    if len(keys) == 1 and folded(keys[0]) not in names.PLACE | names.SEX | names.AGE:
        found = keys
    if len(found) != 1 or pd.api.types.is_numeric_dtype(frame[found[0]]):
        return None
    labels = Cells.of(frame[found[0]]).texts()
    others = [key for key in keys if key != found[0]]
    usable = (
        len(labels) <= _MOST_MEASURES
        and not {"", "year", *others}.intersection(labels)
        and not frame.duplicated(keys).any()
        # A unit or a code that goes with the measure would put each in rows of its own.
        and (len(labels) == 1 or not others or frame.duplicated(others).any())
        and not any(matching(name, found) for name in selected if folded(name) != "year")
    )
    return found[0] if usable else None
