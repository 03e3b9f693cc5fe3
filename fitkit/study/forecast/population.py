"""The outlooks of the rates of the temporal and the age model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.arrays import Array
from fitkit.data.country import AgeSeries, TemporalSeries
from fitkit.formula import evaluate, parse
from fitkit.rates.outlook import Move, Outlook
from fitkit.rates.outlook_source import OutlookSource
from fitkit.simulator.engine import step_through
from fitkit.simulator.models.age import age_model
from fitkit.simulator.models.temporal import FLOWS, SEXES
from fitkit.study.age.history import RateHistory, rate_histories
from fitkit.study.forecast.history import Driver, History, numbers, quotient
from fitkit.study.forecast.migration import gross_outlooks, net_outlooks
from fitkit.study.forecast.selection import PATH_YEARS
from fitkit.study.forecast.vital import expected_gain, vital_outlooks

Drivers = Mapping[str, Driver]

_PROJECTED = ("population", "births", "deaths", "population_by_age_next")


def drivers_of(indices: pd.DataFrame, **expressions: str | None) -> dict[str, Driver]:
    """For each kind of rate, its well-being. `indices` has the fitted years, and one more."""
    years = indices.index.to_numpy(float)[:-1]
    known = {"year": years, **{str(name): indices[name].to_numpy(float)[:-1] for name in indices}}
    return {
        kind: Driver(text, evaluate(parse(text), known) + np.zeros(len(years)))
        for kind, text in expressions.items()
        if text is not None
    }


def outlooks(histories: Mapping[str, RateHistory], drivers: Drivers) -> dict[str, Outlook]:
    """An outlook for each rate of which both sexes' histories are given."""
    found: dict[str, Outlook] = {}
    for kind in FLOWS:
        if f"female_{kind}" not in histories:
            continue
        history = History.of(kind, histories)
        if kind == "net_migration_rate":
            found |= net_outlooks(history)
        elif not history.events.any():
            found |= {name: Outlook(origin=history.origin, start=(0.0,)) for name in history.names}
        elif kind in ("birth_rate", "death_rate"):
            found |= vital_outlooks(history, drivers.get(kind))
        else:
            found |= gross_outlooks(history)
    return found


def temporal_outlooks(
    series: TemporalSeries, ages: AgeSeries | None, drivers: Drivers
) -> dict[str, Outlook]:
    """The outlooks of the rates per person of all ages.

    Much of their change is that of the age structure, which is known years ahead. So where the data
    has `ages`, the central paths of births and deaths come from a projection by age.
    """
    crude = _crude_histories(series)
    if ages is None:
        return outlooks(crude, drivers)
    drivers = {kind: replace(d, values=d.values[-len(ages.years) :]) for kind, d in drivers.items()}
    histories = rate_histories(ages, net=True)
    by_age, found = outlooks(histories, drivers), outlooks(crude, {})
    for name, path in _projected(ages, by_age, drivers).items():
        kind, own = name.split("_", 1)[1], found[name]
        if own.scale != "log" or not np.all(path > 0):
            continue
        change, responses = np.log(path / own.start[0]), []
        for move in by_age[name].moves:
            if move.expression:
                slope = float((History.of(kind, histories).weights * move.profile).sum())
                responses.append(move.model_copy(update={"profile": (slope,)}))
                if not move.stream:
                    # The projection has the gain that is expected; the model's own takes its place.
                    change -= slope * expected_gain(drivers[kind].values)
        moves = (Move(path=numbers(change)), *responses, *(m for m in own.moves if m.stream))
        judged = {"candidates": by_age[name].candidates, "notes": by_age[name].notes}
        found[name] = own.model_copy(update={"moves": moves, **judged})
    return found


def _crude_histories(series: TemporalSeries) -> dict[str, RateHistory]:
    frame = series.frame.iloc[:-1]
    years = frame.index.to_numpy(float)
    return {
        f"{sex}_{rate}": RateHistory(
            f"{sex}_{rate}",
            years,
            np.zeros(1),
            frame[[f"{sex}_{flow}"]].to_numpy(),
            frame[[f"{'female' if flow == 'births' else sex}_population"]].to_numpy(),
        )
        for rate, flow in FLOWS.items()
        for sex in SEXES
        if series.gross or flow not in ("immigrants", "emigrants")
    }


def _projected(
    ages: AgeSeries, by_age: Mapping[str, Outlook], drivers: Drivers
) -> dict[str, Array]:
    """Each sex's births per woman and deaths per person, along the central paths by age."""
    sources = {}
    for name, outlook in by_age.items():
        moves = [move for move in outlook.moves if not move.stream]
        for at, move in enumerate(moves):
            if move.expression:
                gain = expected_gain(drivers[name.split("_", 1)[1]].values)
                moves[at] = Move(path=numbers(gain), profile=move.profile)
        sources[name] = OutlookSource(outlook.model_copy(update={"moves": tuple(moves)}))
    model = age_model(dict(zip(SEXES, ages.population[-1], strict=True)), sources, by_age=False)
    # Life expectancy and the like would take most of the time.
    wanted = [f"{sex}_{name}" for sex in SEXES for name in _PROJECTED]
    model = replace(model, variables=model.order(wanted), outputs=())
    steps = list(step_through(model, start=int(ages.years[-1]) + 1, steps=PATH_YEARS))[:-1]

    def path(name: str) -> Array:
        return np.concatenate([step[name] for step in steps])

    return {
        f"{sex}_{rate}": quotient(path(f"{sex}_{FLOWS[rate]}"), path(f"{base or sex}_population"))
        for rate, base in (("birth_rate", "female"), ("death_rate", ""))
        for sex in SEXES
    }
