"""Each of the age model's rates as the data has it, counted as the model will use it."""

from dataclasses import dataclass

import numpy as np

from fitkit.arrays import Array
from fitkit.data.country import SEXES, AgeSeries
from fitkit.simulator.models.age import FERTILE_AGES, Scheme


@dataclass(frozen=True, eq=False)
class RateHistory:
    """Events, and the people that the model applies the rate to: a row a year, a column an age."""

    name: str
    years: Array
    ages: Array
    events: Array
    exposure: Array
    # Whether the events' ages are inferred from each cohort's residual change.
    is_inferred: bool = False

    @property
    def is_signed(self) -> bool:
        return self.name.endswith("net_migration_rate")

    @property
    def rate(self) -> Array:
        """Events per person, and 0 where there is nobody."""
        known = self.exposure > 0
        return np.divide(self.events, self.exposure, out=np.zeros(known.shape), where=known)


def rate_histories(
    series: AgeSeries,
    *,
    scheme: Scheme = "cohort",
    fertile_ages: tuple[int, int] = FERTILE_AGES,
    net: bool = False,
) -> dict[str, RateHistory]:
    """The history of each input of the model, under the input's name.

    Migration is gross where the data allows, unless `net`.
    """
    years = np.asarray(series.years, dtype=np.float64)
    ages = np.arange(series.population.shape[-1], dtype=np.float64)
    fertile = slice(fertile_ages[0], fertile_ages[1] + 1)
    if scheme == "cohort":
        at_risk, movers = series.exposure, series.entering - series.cohort_deaths
    else:
        at_risk = movers = series.population[:-1]
    moves = {"net_migration": series.net_migrants}
    if series.gross and not net:
        moves = {"immigration": series.immigrants, "emigration": series.emigrants}
    shares = series.births / np.maximum(series.births.sum(axis=1, keepdims=True), 1e-300)
    histories = []
    for index, sex in enumerate(SEXES):
        born = series.births_by_age[:, fertile] * shares[:, [index]]
        histories += [
            RateHistory(f"{sex}_birth_rate", years, ages[fertile], born, at_risk[:, 0, fertile]),
            RateHistory(
                f"{sex}_death_rate", years, ages, series.deaths[:, index], at_risk[:, index]
            ),
            *(
                RateHistory(
                    f"{sex}_{kind}_rate",
                    years,
                    ages,
                    moved[:, index],
                    movers[:, index],
                    not series.migration_by_age,
                )
                for kind, moved in moves.items()
            ),
        ]
    return {history.name: history for history in histories}
