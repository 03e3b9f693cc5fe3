"""A study of the temporal model: its rates, its validation and its forecast."""

from collections.abc import Collection, Mapping

import pandas as pd

from fitkit.data.country import (
    AgeSeries,
    CountryData,
    TemporalSeries,
    age_series,
    observed_table,
    temporal_series,
    usable_years,
)
from fitkit.errors import DataError
from fitkit.fitting.catalogue import get_template
from fitkit.progress import Progress, silent
from fitkit.simulator.models.temporal import FLOWS, SEXES, rate_names, temporal_model
from fitkit.study import forecast
from fitkit.study.balance import balance_exhibit
from fitkit.study.rates import gives_every_rate, is_gross, obtain_rate, unit_factors
from fitkit.study.setup import Phase, Setup, StudyRate
from fitkit.study.spec import Study
from fitkit.study.wellbeing.loop import Wellbeing, prepare_wellbeing

# Thesis eq. 11–14 and 15–18, each followed by what serves when there are too few years for it.
_PUBLISHED_VITAL = ("linear-cosine", "linear", "constant")
_PUBLISHED_MIGRATION = ("logistic-2", "logistic-1", "linear", "constant")
_VITAL = ("constant", "linear", "quadratic", "logistic-1", "linear-cosine")
_MIGRATION = (*_VITAL[:4], "cubic", "logistic-2", "gaussian-1", "gaussian-2")

_WITH_AGES = "The forecast birth and death rates allow for the coming changes in the age structure."
_WITHOUT_AGES = (
    "The data has no flows by age for the last fitted year, so the forecast birth and death "
    "rates make no allowance for the coming changes in the age structure."
)


def prepare(
    study: Study,
    data: CountryData | None,
    progress: Progress = silent,
    *,
    phases: Collection[str] = ("validation", "forecast"),
) -> Setup:
    """The model of each of `phases`."""
    first, last = study.span()
    series = _series(study, data)
    wellbeing = prepare_wellbeing(study, data, provided=("female_share",))
    names = rate_names(gross=is_gross(study, series.gross if series else None))
    history = pd.DataFrame() if series is None else rate_history(series).join(wellbeing.history)
    doubts: list[str] = []
    rates: dict[str, StudyRate] = {}
    for done, name in enumerate(names):
        progress("Fitting the rates", done, len(names))
        if forecast.needs_no_curve(study, name, phases):
            rates[name] = forecast.unfitted(name)
        else:
            rates[name] = _rate(study, name, history.reset_index(), wellbeing, doubts)
    derivations = [*(series.derivations if series else ()), *wellbeing.derivations]
    if data and series and not study.published and not gives_every_rate(study):
        ages, indices = _ages(study, data), wellbeing.history
        drivers = forecast.drivers_of(indices, birth_rate=wellbeing.q, death_rate=wellbeing.q)
        found = forecast.temporal_outlooks(series, ages, drivers)
        rates = forecast.with_outlooks(study, rates, found, indices, data.code)
        derivations.append(_WITH_AGES if ages else _WITHOUT_AGES)

    doubts += forecast.forecast_warnings(study, rates)
    observed = wellbeing.observed
    if data is not None and ("validation" in phases or series is None):
        observed = pd.concat([observed_table(data, first, last), observed])

    def phase(name: str, start: int, end: int) -> Phase:
        inputs = "forecast" if start > first else "validation"
        model = temporal_model(
            _population(study, series, observed, start),
            {n: forecast.phase_source(study, entry.rate, inputs) for n, entry in rates.items()},
            factors=unit_factors(rates),
            variables=wellbeing.variables(inputs),
            outputs=wellbeing.outputs,
        )
        return Phase(name, model, start, end - start)

    spans = {"validation": (first, last + 1), "forecast": (last + 1, study.until or 0)}
    if data is None:
        # With nothing observed there is nothing to validate, and no second start.
        spans = {"forecast": (first, study.until or last + 1)}
    return Setup(
        title=f"{data.name}: the temporal model" if data else "The temporal model",
        phases=[phase(name, *span) for name, span in spans.items() if name in phases and span[1]],
        rates=rates | wellbeing.rates,
        observed=observed,
        derivations=derivations,
        warnings=[*(series.warnings if series else ()), *wellbeing.warnings, *doubts],
        exhibits=[
            *([balance_exhibit(series.balance)] if series else []),
            *forecast.forecast_exhibits(study, rates),
        ],
    )


def rate_history(series: TemporalSeries) -> pd.DataFrame:
    """Each rate in each fitted year, per person on 1 January; births are per woman."""
    years = series.frame.iloc[:-1]
    rates = {
        f"{sex}_{rate}": years[f"{sex}_{flow}"]
        / years[f"{'female' if flow == 'births' else sex}_population"]
        for rate, flow in FLOWS.items()
        for sex in SEXES
    }
    return pd.DataFrame(rates)


def _series(study: Study, data: CountryData | None) -> TemporalSeries | None:
    """The observed flows. A study that gives all its rates can do without them."""
    if (data is None) == (study.population is None):
        raise DataError(
            'The temporal model needs either data = "FOLDER" or, if every rate is given, '
            "population = { female = …, male = … }, and not both."
        )
    try:
        if data is None:
            needed = ", ".join(rate_names(gross=False))
            raise DataError(f"Without data, the study must give a file or a value for {needed}.")
        return temporal_series(data, *study.span(), migration=study.migration)
    except DataError:
        if gives_every_rate(study):
            return None
        raise


def _ages(study: Study, data: CountryData) -> AgeSeries | None:
    """The flows by age in as many of the last fitted years as have them."""
    first, last = study.span()
    try:
        spans = usable_years(data.before(last), by_age=True)
        since = next((max(start, first) for start, end in spans if start <= last <= end), last)
        return age_series(data, since, last, migration=study.migration)
    except DataError:
        return None


def _rate(
    study: Study, name: str, history: pd.DataFrame, wellbeing: Wellbeing, doubts: list[str]
) -> StudyRate:
    is_migration = "migration" in name
    candidates: tuple[str, ...] = _MIGRATION if is_migration else _VITAL
    options = {}
    if study.published and name not in study.rates:
        ladder = _PUBLISHED_MIGRATION if is_migration else _PUBLISHED_VITAL
        chosen = next((t for t in ladder if get_template(t).size < len(history)), ladder[-1])
        candidates, options = (chosen,), {"criterion": "sse"}
        if chosen != ladder[0]:
            doubts.append(
                f"{len(history)} years are too few for the papers' {ladder[0]}: {chosen} stands in."
            )
    x = "year" if is_migration else wellbeing.q or "year"
    return obtain_rate(
        study, name, history, y=name, x=x, candidates=candidates, unit="per person", **options
    )


def _population(
    study: Study, series: TemporalSeries | None, observed: pd.DataFrame, year: int
) -> Mapping[str, float]:
    if study.population is not None:
        return study.population.model_dump()
    if series is not None:
        return {sex: series.frame.loc[year, f"{sex}_population"] for sex in SEXES}
    wanted = (observed["variable"] == "population") & (observed["year"] == year)
    known = observed[wanted & observed["age"].isna()].set_index("sex")["observed"]
    if not set(SEXES) <= set(known.index):
        raise DataError(f"The data has no population by sex on 1 January {year} to start from.")
    return {sex: known[sex] for sex in SEXES}
