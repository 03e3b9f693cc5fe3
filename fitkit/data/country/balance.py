"""The demographic balance: what the flows leave unexplained, and the population they give."""

import numpy as np
import pandas as pd

from fitkit import lifetable
from fitkit.arrays import Array
from fitkit.data.country.accounts import Accounts
from fitkit.data.country.filling import known

# A year's unexplained change is worth a warning above this share of the population.
_NOTABLE = 0.001


def balance_table(accounts: Accounts, population: Array) -> pd.DataFrame:
    """A row for each year asked for. `population` is by year and sex, on each 1 January."""
    evidence = accounts.evidence
    births, deaths, net_migrants = (
        flow[evidence.asked].sum(axis=(1, 2))
        for flow in (
            accounts.births.by_sex,
            accounts.deaths.by_sex,
            accounts.migration.by_sex.net_migrants,
        )
    )
    total = population.sum(axis=1)
    unexplained = np.round(np.diff(total) - births + deaths - net_migrants, 3) + 0.0
    return pd.DataFrame(
        {
            "year": evidence.years[evidence.asked],
            "population": total[:-1],
            "births": births,
            "deaths": deaths,
            "net_migrants": net_migrants,
            "next_population": total[1:],
            "unexplained": unexplained,
            "unexplained_share": unexplained / total[:-1],
        }
    )


def note_imbalance(accounts: Accounts, balance: pd.DataFrame) -> None:
    if not accounts.migration.reported.any():
        return
    evidence = accounts.evidence
    unexplained, shares = (balance[c].to_numpy() for c in ("unexplained", "unexplained_share"))
    worst = np.abs(shares).argmax()
    notable = evidence.asked.copy()
    notable[evidence.asked] = np.abs(shares) > _NOTABLE
    size = f"{unexplained[worst]:+,.0f} people ({shares[worst]:+.2%}) in {evidence.first + worst}"
    if not notable.any():
        evidence.note(f"The demographic balance closes: the most that is unexplained is {size}.")
    evidence.note(
        "The demographic balance does not close in {years}: births, deaths and reported migration "
        f"leave unexplained as many as {size}, and {unexplained.sum():+,.0f} over all the years. "
        "A model of these flows will miss the observed population by about as much. "
        "To close it, take migration as the residual (--migration residual, or migration = "
        '"residual" in the study).',
        notable,
        warning=True,
    )


def recalculated_population(accounts: Accounts, by_age: bool) -> Array:
    """The population that the flows give, from the first 1 January on (thesis eq. 80–82)."""
    evidence = accounts.evidence
    years = np.flatnonzero(evidence.asked)
    evidence.note(
        f"Populations after 1 January {evidence.first} are recalculated from births, deaths and "
        "migration, and replace the observed ones."
    )
    births = accounts.births.by_sex
    if not by_age:
        change = births - accounts.deaths.by_sex + accounts.migration.by_sex.net_migrants
        start = accounts.population.by_sex[years[:1]]
        return np.concatenate([start, change[years]]).cumsum(axis=0)

    change = accounts.migration.by_age.net_migrants - accounts.cohort_deaths
    population = [accounts.population.by_age[years[0]].copy()]
    infants = births + change[..., :1]
    if years[0] > 0 and known(infants)[years[0] - 1]:
        population[0][:, :1] = np.maximum(infants[years[0] - 1], 0)
        evidence.note(f"So are its infants, from the flows of {evidence.first - 1}.", by_age=True)
    lacking = 0.0
    for year in years:
        people = lifetable.age_one_year(population[-1], births[year, :, 0], axis=1) + change[year]
        lacking -= np.minimum(people, 0).sum()
        population.append(np.maximum(people, 0))
    if lacking >= 1:
        evidence.note(
            f"The flows take {lacking:,.0f} more people from some cohorts than they hold. Those "
            "cohorts stop at zero, and the difference is counted as unexplained.",
            warning=True,
            by_age=True,
        )
    return np.stack(population)


def population_asked(accounts: Accounts, by_age: bool, recalculated: bool) -> Array:
    """By year, sex and age (or 1), on 1 January of each year asked for and the next."""
    if recalculated:
        return recalculated_population(accounts, by_age)
    population = accounts.population
    return (population.by_age if by_age else population.by_sex)[accounts.evidence.asked_january]
