"""Tidy tables from files in publishers' own layouts."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fitkit.data.countries import find_code
from fitkit.files import PathLike


@dataclass(frozen=True, eq=False)
class Tidy:
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()


def read_tidy(path: PathLike) -> list[Tidy]:
    keys = dict.fromkeys(("country", "iso3", "year", "sex", "age"), "category")
    frame = pd.read_csv(Path(path), dtype=keys, encoding_errors="replace")
    if "iso3" in frame:
        frame = frame.drop(columns="country", errors="ignore").rename(columns={"iso3": "country"})
        frame = frame[~frame["country"].str.startswith("ZZ")]
    if "country" in frame:
        frame["country"] = frame["country"].map(lambda text: find_code(text) or text)
    dated = [name for name in frame if re.fullmatch(r".+_\d{4}", name)]
    if "year" not in frame and dated:
        wide = frame.set_index("country")[dated]
        wide.columns = pd.MultiIndex.from_tuples(
            [name.rsplit("_", 1) for name in dated], names=[None, "year"]
        )
        frame = wide.stack().reset_index()
    return [Tidy(frame)]
