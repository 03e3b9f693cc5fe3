"""The default forecast: each rate's outlook, estimated from its history."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from fitkit.rates.given import given_formula
from fitkit.rates.outlook import Move, Outlook, Shock, Tails
from fitkit.rates.outlook_source import forecast_source
from fitkit.rates.rate import Rate
from fitkit.rates.source import Source
from fitkit.study.forecast.curves import along_curve
from fitkit.study.forecast.exhibits import forecast_exhibits, forecast_warnings, study_origin
from fitkit.study.forecast.population import drivers_of, outlooks, temporal_outlooks
from fitkit.study.forecast.trends import trend_outlook
from fitkit.study.rates import given_names
from fitkit.study.setup import StudyRate
from fitkit.study.spec import Study

__all__ = [
    "along_curve",
    "drivers_of",
    "forecast_exhibits",
    "forecast_warnings",
    "needs_no_curve",
    "outlooks",
    "phase_source",
    "temporal_outlooks",
    "trend_outlook",
    "unfitted",
    "with_outlook",
    "with_outlooks",
]


def with_outlook(entry: StudyRate, outlook: Outlook) -> StudyRate:
    return replace(entry, rate=entry.rate.model_copy(update={"forecast": outlook}))


def with_outlooks(
    study: Study,
    entries: Mapping[str, StudyRate],
    found: Mapping[str, Outlook],
    indices: pd.DataFrame,
    country: str,
) -> dict[str, StudyRate]:
    """The rates with their outlooks. Those that the study gives stay as they are.

    A rate whose curve over time or well-being the study chose follows that curve.
    """
    last, attached = study.span()[1], dict(entries)
    for name in entries.keys() - given_names(study):
        outlook, choice = found[name], study.rates.get(name)
        if choice and (outlook.ages is None or choice.x not in ((), ("age",))):
            at_origin = {"year": float(last), **indices.loc[last].to_dict()}
            outlook = along_curve(outlook, entries[name].rate, at_origin)
        attached[name] = with_outlook(entries[name], _own_streams(outlook, country))
    return attached


def _own_streams(outlook: Outlook, country: str) -> Outlook:
    """With one seed, countries would otherwise share their draws, and so their sampling error."""

    def renamed(part: Move | Shock | Tails | None) -> Move | Shock | Tails | None:
        if part is None or part.stream is None:
            return part
        return part.model_copy(update={"stream": f"{country} {part.stream}".strip()})

    moves, shocks = tuple(map(renamed, outlook.moves)), tuple(map(renamed, outlook.shocks))
    return outlook.model_copy(
        update={"moves": moves, "shocks": shocks, "tails": renamed(outlook.tails)}
    )


def needs_no_curve(study: Study, name: str, phases: Collection[str]) -> bool:
    """Whether only the rate's outlook will be used, as in a backtest."""
    return "validation" not in phases and not study.published and name not in study.rates


def unfitted(name: str) -> StudyRate:
    """What carries the outlook of a rate that needs no curve."""
    return StudyRate(given_formula(name, 0.0, "per person"))


def phase_source(study: Study, rate: Rate, phase: str) -> Source:
    """What stands for the rate in the "validation" or the "forecast"."""
    if study.published or (phase != "forecast" and study.population is None):
        return rate
    return forecast_source(rate, study_origin(study) + 1)
