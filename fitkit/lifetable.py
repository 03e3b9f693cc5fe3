"""Life tables from central death rates by single age. The last age is open.

Age runs along `axis`; the other axes (runs, years, sexes) are computed together.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitkit.arrays import Array
from fitkit.errors import DataError

# With no deaths in the open age group its members would live for ever: allow them 20 years.
_LOWEST_OPEN_RATE = 0.05


def life_expectancy(death_rate: ArrayLike, *, axis: int = 0) -> Array:
    """Life expectancy at birth, in years."""
    return person_years(death_rate, axis=axis).sum(axis=axis)


def person_years(death_rate: ArrayLike, *, axis: int = 0) -> Array:
    """L(x): the years that a newborn can expect to live at each age."""
    alive, lived = _survival(_age_first(death_rate, axis))
    lived *= alive
    return np.moveaxis(lived, 0, axis)


def life_table(death_rate: ArrayLike) -> pd.DataFrame:
    """The period life table of one schedule of rates, for ages 0, 1, 2 and so on."""
    rate = _age_first(death_rate, 0)
    if rate.ndim != 1 or not (np.isfinite(rate) & (rate >= 0)).all():
        raise DataError("A life table needs one death rate for each age, none missing or negative.")
    alive, lived = _survival(rate)
    years = alive * lived
    unknown = np.full_like(alive, np.nan)
    dying = -np.diff(alive, append=0)
    return pd.DataFrame(
        {
            "age": np.arange(len(rate)),
            "death_rate": rate,
            "death_probability": np.divide(dying, alive, out=unknown.copy(), where=alive > 0),
            "survivors": alive,
            "person_years": years,
            "life_expectancy": np.divide(
                years[::-1].cumsum()[::-1], alive, out=unknown, where=alive > 0
            ),
        }
    )


def death_probabilities(death_rate: ArrayLike, *, axis: int = 0) -> Array:
    """The share of each cohort that dies within a calendar year, by the age it reaches in it.

    A cohort spends half the year at each of two ages. Infants die early in life, so most of
    their deaths fall in the year of birth.
    """
    rate = _age_first(death_rate, axis)
    hazard = np.empty_like(rate)
    np.add(rate[:-1], rate[1:], out=hazard[1:])
    hazard[1:] *= -0.5
    late = _infant_lifetime(rate[0]) * rate[0]
    hazard[0] = late - rate[0]
    hazard[1] = -late - rate[1] / 2
    hazard[-1] = -rate[-1]
    np.expm1(hazard, out=hazard)
    return np.moveaxis(np.negative(hazard, out=hazard), 0, axis)


def age_one_year(population: ArrayLike, births: ArrayLike, *, axis: int = 0) -> Array:
    """Everybody alive on 1 January or born in the year, by the age they would reach in it."""
    now = _age_first(population, axis)
    older = np.empty_like(now)
    older[0] = births
    older[1:] = now[:-1]
    older[-1] += now[-1]
    return np.moveaxis(older, 0, axis)


def _age_first(values: ArrayLike, axis: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim == 0 or array.shape[axis] < 3:
        raise DataError("A schedule by single age needs at least three ages, starting from 0.")
    return np.moveaxis(array, axis, 0)


def _infant_lifetime(rate: Array) -> Array:
    """a(0), the part of a year lived by those who die as infants: Coale and Demeny's rule."""
    return np.minimum(0.049 + 2.742 * rate, 0.34)


def _survival(rate: Array) -> tuple[Array, Array]:
    """l(x), and the years lived at age x by each person who reaches it."""
    lived = rate * 0.5
    lived[0] = rate[0] * (1 - _infant_lifetime(rate[0]))
    lived += 1
    # L/l = 1/(1 + (1 − a)·m), unless that would kill more people than there are.
    np.reciprocal(np.maximum(lived, rate, out=lived), out=lived)
    lived[-1] = 1 / np.maximum(rate[-1], _LOWEST_OPEN_RATE)
    alive = np.empty_like(lived)
    alive[0] = 1
    np.multiply(rate[:-1], lived[:-1], out=alive[1:])
    np.subtract(1, alive[1:], out=alive[1:])
    if alive[0].size < 200:
        return np.cumprod(alive, axis=0, out=alive), lived
    # Across many runs, cumprod down the first axis is several times slower than this loop.
    for age in range(1, len(alive)):
        alive[age] *= alive[age - 1]
    return alive, lived
