"""What a user should be told about any study's fits and runs."""

from collections.abc import Iterator, Mapping

import numpy as np

from fitkit.simulator.model import plain_name
from fitkit.simulator.simulation import Simulation
from fitkit.study.setup import Setup
from fitkit.study.spec import Study

# A yearly change that countries keep up only in wars and booms, and for how many years.
_WILD_GROWTH, _WILD_YEARS = 0.05, 5


def doubts(study: Study, setup: Setup, simulations: Mapping[str, Simulation]) -> Iterator[str]:
    rates = setup.rates.items()
    if weak := [name for name, entry in rates if not all(fit.is_sound for fit in entry.fits)]:
        yield (
            f"The fits of {', '.join(weak)} follow the data, but their parameters mean little. "
            "Each rate's own notes say why."
        )
    for name, run in simulations.items():
        if not run.bounded.empty:
            shares = dict(zip(run.bounded["variable"], run.bounded["share"], strict=True))
            yield held_at_bounds(f"In the {name} run", shares)
    if (forecast := simulations.get("forecast")) is not None:
        yield from _wild_growth(forecast)
        if study.published and study.runs:
            yield (
                "The published formula draws each year's noise afresh and trusts the fitted curve "
                "beyond its data, so these forecast intervals are far too narrow."
            )


def held_at_bounds(where: str, shares: Mapping[str, float]) -> str:
    worst_first = sorted(shares, key=lambda name: -shares[name])
    listed = [f"{plain_name(name)} {float(f'{100 * shares[name]:.2g}'):g}%" for name in worst_first]
    return (
        f"{where}, values beyond their bounds (such as rates below zero) were held at the bound. "
        f"Share of values: {', '.join(listed)}."
    )


def _wild_growth(forecast: Simulation) -> Iterator[str]:
    table = forecast.table
    rows = table[(table["variable"] == "population") & (table["sex"] == "total")]
    rows = rows[rows["age"].isna()]
    people = rows["median"].to_numpy()
    with np.errstate(all="ignore"):
        growth = (people[_WILD_YEARS:] / people[:-_WILD_YEARS]) ** (1 / _WILD_YEARS) - 1
    if (wild := np.flatnonzero(np.abs(growth) > _WILD_GROWTH)).size:
        yield (
            f"From {rows['year'].iloc[wild[0]]:g} the forecast population changes by "
            f"{growth[wild[0]]:+.1%} a year, which few countries have kept up. Check whether a "
            "rate has been carried too far beyond its data."
        )
