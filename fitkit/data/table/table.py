"""A table that has been read, and remembers where each row came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.data.table.names import folded
from fitkit.errors import DataError


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    source: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def has(self, name: str) -> bool:
        return any(folded(name) == folded(column) for column in self.frame.columns)

    def column(self, name: str) -> str:
        for column in sorted(self.frame.columns, key=lambda c: c != name):
            if folded(name) == folded(column):
                return column
        raise DataError(f"{self.source}: there is no column '{name}'.")

    def numbers(self, name: str) -> np.ndarray:
        try:
            return self.frame[self.column(name)].to_numpy(dtype=float, na_value=np.nan)
        except ValueError as error:
            raise DataError(f"{self.source}, column '{name}': {error}") from error

    def place(self, row: int) -> str:
        return f"line {row + 2}"

    def take(self, rows: Any) -> "Table":
        return replace(self, frame=self.frame.iloc[rows].reset_index(drop=True))
