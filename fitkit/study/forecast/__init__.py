"""The default forecast: each rate's outlook, estimated from its history."""

from dataclasses import replace

from fitkit.rates.outlook import Outlook
from fitkit.rates.outlook_source import forecast_source
from fitkit.rates.rate import Rate
from fitkit.rates.source import Source
from fitkit.study.forecast.trends import trend_outlook
from fitkit.study.setup import StudyRate
from fitkit.study.spec import Study

__all__ = ["phase_source", "trend_outlook", "with_outlook"]


def with_outlook(entry: StudyRate, outlook: Outlook) -> StudyRate:
    return replace(entry, rate=entry.rate.model_copy(update={"forecast": outlook}))


def phase_source(study: Study, rate: Rate, phase: str) -> Source:
    """What stands for the rate in the "validation" or the "forecast"."""
    if study.published or phase != "forecast":
        return rate
    return forecast_source(rate, study.span()[1] + 1)
