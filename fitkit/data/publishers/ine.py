"""Spain's Instituto Nacional de Estadística: the CSV of a table in INEbase."""

import re
from functools import partial

import numpy as np
import pandas as pd

from fitkit.data.publishers.cells import HEAD, Rows, assigned, labels, table_below
from fitkit.data.publishers.extract import AS_GIVEN, PER_THOUSAND, Extract, Measure
from fitkit.data.publishers.keys import KEYS, TOTAL, age_label, plain, sex_label, year_label
from fitkit.data.publishers.subjects import REMEDY, subject_of
from fitkit.data.table import Reading, Sheet, Table

PUBLISHER = "INE"

_WHOLE = re.compile(r"|total( nacional)?|nacional|amb[ao]s .*|tod[ao]s( .*)?")
_DATE = re.compile(r"1 de (\w+) de (\d{4})")
_STOCKS = {"enero": "population", "julio": "population_midyear"}
# No other figure that INE publishes by year and sex for the whole of Spain is of this size.
_SPAIN = (25e6, 60e6)


def is_sheet(head: Rows) -> bool:
    return _header(head) is not None


def _header(head: Rows) -> int | None:
    for at, row in enumerate(head):
        names = [plain(name) for name in row if name]
        if len(names) > 2 and names[-1] == "total" and "periodo" in names:
            return at
    return None


def read(sheets: list[Sheet], reading: Reading) -> list[Extract]:
    return [_from_sheet(sheet, reading) for sheet in sheets]


def _from_sheet(sheet: Sheet, reading: Reading) -> Extract:
    table = table_below(sheet, reading, _header(sheet.head(HEAD)) or 0, usual_mark=",")
    value, period = table.column("Total"), table.column("Periodo")
    keys: dict[str, object] = {"country": "ESP", "year": labels(table, period, _year)}
    breakdowns = {}
    for name in table.frame.columns.difference([value, period], sort=False):
        if plain(name) == "sexo":
            keys["sex"] = labels(table, name, sex_label)
        elif re.match(r"(grupo.* de )?edad", plain(name)):
            keys["age"] = labels(table, name, age_label)
        else:
            breakdowns[name] = _is_whole
    table = assigned(table, keys | {name: labels(table, name) for name in breakdowns})
    months = labels(table, period, _month)
    subject = subject_of(sheet.name)
    if _is_population(table, list(breakdowns)) or (subject is None and (months != "").all()):
        subject = "population"
    if subject is None:
        return Extract(PUBLISHER, table, [], unusable=REMEDY)
    month = next((one for one in ("", *_STOCKS) if one in months.cat.categories), "")
    if subject == "population":
        subject = _STOCKS.get(month, subject)
    unit = PER_THOUSAND if subject.endswith("_rate") else AS_GIVEN
    history = partial(_of_month, period=period, month=month)
    return Extract(PUBLISHER, table, [Measure(value, subject, unit)], [], breakdowns, history)


def _is_whole(label: str) -> bool:
    return bool(_WHOLE.fullmatch(plain(label)))


def _year(text: str) -> str:
    match = _DATE.fullmatch(plain(text))
    return match[2] if match else year_label(text)


def _month(text: str) -> str:
    match = _DATE.fullmatch(plain(text))
    return match[1] if match else ""


def _of_month(frame: pd.DataFrame, period: str, month: str) -> pd.DataFrame:
    dates = [one for one in frame[period].unique() if _month(str(one)) == month]
    return frame[frame[period].isin(dates)]


def _is_population(table: Table, breakdowns: list[str]) -> bool:
    whole = np.ones(len(table.frame), dtype=bool)
    for name in breakdowns:
        whole &= table.frame[name].map(_is_whole).to_numpy(bool)
    for key in set(KEYS[2:]) & set(table.frame):
        whole &= (table.frame[key] == TOTAL).to_numpy()
    values = table.numbers("Total")[whole]
    values = values[~np.isnan(values)]
    return bool(values.size and _SPAIN[0] < values.min() and values.max() < _SPAIN[1])
