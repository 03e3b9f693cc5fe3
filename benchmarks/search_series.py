"""The real series on which the search is measured, read from the reference data."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

REFERENCE = Path(os.environ.get("FITKIT_REFERENCE", Path(__file__).parents[2] / "shared"))


class Series(NamedTuple):
    name: str
    template: str
    x: np.ndarray
    y: np.ndarray
    best_sse: float = np.nan

    @property
    def shape(self) -> str:
        return self.template.split("-")[0]

    @property
    def terms(self) -> int:
        return int(self.template.split("-")[1])


def known_series() -> list[Series]:
    """The 32 series whose best sum of squares is on record."""
    if not (REFERENCE / "cases").is_dir():
        sys.exit(f"Skipped: no reference data at {REFERENCE}; set FITKIT_REFERENCE.")
    points = pd.read_csv(REFERENCE / "cases/series.csv").groupby("case")
    return [
        Series(case, template, *points.get_group(case)[["x", "y"]].to_numpy().T.copy(), sse)
        for case, template, sse in pd.read_csv(REFERENCE / "cases/best_known.csv").to_numpy()
    ]


def other_series(each: int, seed: int) -> list[Series]:
    """`each` random series of each of the same four kinds, from other years and countries."""
    taken = {series.name for series in known_series()}
    rng = np.random.default_rng(seed)
    drawn = []
    for kind in (_fertility(), _migration("emigrants", 4), _migration("immigrants", 5), _rates()):
        fresh = [series for series in kind if series.name not in taken and series.y.std() > 0]
        drawn += [fresh[i] for i in sorted(rng.permutation(len(fresh))[:each])]
    return drawn


def _series(name: str, template: str, x: pd.Series, y: pd.Series) -> Series:
    return Series(name, template, x.to_numpy(float), y.to_numpy(float))


def _fertility() -> list[Series]:
    rates = pd.read_csv(REFERENCE / "data/europe/fertility.csv.gz")
    return [
        _series(f"fertility-{country}-{year}", "gaussian-2", rows.age, rows.fertility_rate)
        for (country, year), rows in rates.groupby(["country", "year"])
    ]


def _migration(flow: str, terms: int) -> list[Series]:
    flows, people = (
        pd.read_csv(REFERENCE / "data/spain" / name, dtype={"age": str})
        for name in ("migration.csv", "population_deaths.csv.gz")
    )
    both = flows.merge(people, on=["year", "sex", "age"])
    both["age"] = pd.to_numeric(both.age, errors="coerce")
    both["rate"] = 1000 * both[flow] / both.population
    return [
        _series(f"{flow}-{sex}-{year}", f"gaussian-{terms}", rows.age, rows.rate)
        for (sex, year), rows in both.query("age < 100 and rate >= 0").groupby(["sex", "year"])
    ]


def _rates() -> list[Series]:
    totals = pd.read_csv(REFERENCE / "data/world/totals.csv.gz").query("year >= 1990").dropna()
    return [
        _series(f"{flow}-{code}-1990", "logistic-2", rows.year, 1000 * rows[flow] / rows.population)
        for code, rows in totals.groupby("country")
        for flow in ("births", "deaths", "net_migrants")
    ]
