"""A country's data, and what the models need derived from whatever is there."""

from fitkit.data.country.dataset import CountryData, DataSet, country_from_frames, load_data
from fitkit.data.country.observed import observed_table
from fitkit.data.country.records import SEXES
from fitkit.data.country.refusal import usable_years
from fitkit.data.country.series import (
    AgeSeries,
    TemporalSeries,
    age_series,
    temporal_series,
)

__all__ = [
    "SEXES",
    "AgeSeries",
    "CountryData",
    "DataSet",
    "TemporalSeries",
    "age_series",
    "country_from_frames",
    "load_data",
    "observed_table",
    "temporal_series",
    "usable_years",
]
