"""Yearly series that enter a model as fitted trends: index components and economic inputs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fitkit.arrays import Array
from fitkit.rates.given import given_formula
from fitkit.simulator.model import Input
from fitkit.study.rates import given_rate, obtain_rate
from fitkit.study.setup import StudyRate
from fitkit.study.spec import Study

# With fewer values than these, a trend is level, and then straight.
_SLOPED, _CURVED = 3, 7
# How many values at one end of a series give its slope there.
_END = 6


def obtain_trend(
    study: Study,
    name: str,
    series: pd.Series,
    *,
    candidates: Sequence[str],
    unit: str = "",
    lower: float = -math.inf,
    upper: float = math.inf,
    others: Mapping[str, pd.Series] | None = None,
) -> StudyRate:
    """The study's own rate, or the best curve through the fitted years of `series`."""
    if (given := given_rate(study, name)) is not None:
        return StudyRate(given)
    first, last = study.span()
    used = series.loc[first:last]
    if len(used) < _SLOPED:
        used = series.loc[:last].iloc[-_SLOPED:]
    if len(used) < _SLOPED or used.nunique() == 1:
        return StudyRate(given_formula(name, float(used.iloc[-1]), unit))
    options = {}
    if len(used) < _CURVED:
        candidates, options = ["linear"], {"criterion": "sse"}
    frame = pd.DataFrame({**(others or {}), "year": used.index, name: used}, index=used.index)
    return obtain_rate(
        study, name, frame, y=f"`{name}`", x="year", candidates=candidates, unit=unit, **options
    )


def trend_input(
    study: Study,
    name: str,
    rate: StudyRate,
    phase: str,
    *,
    lower: float = -math.inf,
    upper: float = math.inf,
    factor: float = 1.0,
) -> Input:
    return Input(name, rate.rate, factor=factor, lower=lower, upper=upper)


def filled(series: pd.Series, years: Array, lower: float, upper: float) -> Array:
    """A value for each year: straight across gaps, and along its slope for a while past an end."""
    known, values = series.index.to_numpy(dtype=float), series.to_numpy(dtype=float)
    result = np.interp(years, known, values)
    if len(known) >= _SLOPED:
        for end, beyond in (
            (slice(_END), np.minimum(years - known[0], 0)),
            (slice(-_END, None), np.maximum(years - known[-1], 0)),
        ):
            # The median slope ignores one odd year, and the damping keeps a long reach modest.
            slope = np.median(np.diff(values[end]) / np.diff(known[end]))
            result += slope * np.sign(beyond) * 10 * (1 - 0.9 ** np.abs(beyond))
    return np.clip(result, lower, upper)
