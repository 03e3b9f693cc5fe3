"""The one table reader: files as people save them, into columns of numbers and text."""

import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fitkit.data.table.names import folded
from fitkit.data.table.reading import Reading
from fitkit.data.table.table import Table
from fitkit.errors import DataError
from fitkit.files import PathLike

__all__ = ["Reading", "Table", "TableSource", "folded", "read_table"]

TableSource = PathLike | pd.DataFrame | Mapping[str, Any] | Table


def read_table(source: TableSource, reading: Reading | None = None) -> Table:
    reading = reading or Reading()
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame | Mapping):
        table = Table(pd.DataFrame(source).reset_index(drop=True).rename(columns=str))
    else:
        separator = r"\s+" if str(source).endswith(".txt") else ","
        try:
            frame = pd.read_csv(
                sys.stdin if source == "-" else source,
                sep=reading.separator or separator,
                float_precision="round_trip",
            )
        except (OSError, ValueError) as error:
            raise DataError(f"{source}: {error}") from error
        table = Table(frame, str(source))
    for condition in reading.where:
        name, _, value = condition.partition("=")
        table = table.take((table.frame[table.column(name)].astype(str) == value).to_numpy())
    return table
