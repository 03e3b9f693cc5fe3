"""Dates, which fitkit reads as years."""

import calendar
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

_MONTHS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "ene feb mar abr may jun jul ago sep oct nov dic",
    )
    for number, name in enumerate(names.split(), start=1)
}
_CLOCK = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M|Z|[-+]\d\d:?\d\d)?)?"
_FORMS = [
    re.compile(form + _CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<day>\d\d?)([-/.])(?P<either>\d\d?)\2(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:[-/. ]| de )(?P<name>[a-z]{3,10})\.?(?:[-/ ]| de )(?P<year>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3,10})\.?[- ](?:(?P<day>\d\d?),? )?(?P<year>\d{4})",
        r"(?P<year>\d{4})-?M(?P<month>\d\d)",
        r"(?P<year>\d{4})[- ]?[QT](?P<quarter>[1-4])",
    )
]
# The day that spreadsheets count from, and the counts of 1927 to 2118.
_EPOCH = date(1899, 12, 30)
FIRST_SERIAL, _LAST_SERIAL = 10_000, 80_000


class Dated(NamedTuple):
    """A date if the day comes before the month, and if after; most can be read in one way."""

    day_first: date | None
    month_first: date | None
    has_century: bool = True


def parse_date(cell: str) -> Dated | None:
    match = next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
    if not match:
        return None
    parts = match.groupdict()
    has_century = len(parts["year"]) == 4
    year, day = int(parts["year"]) + (0 if has_century else 2000), int(parts.get("day") or 1)
    if "either" in parts:
        either = int(parts["either"])
        dated = Dated(_date(year, either, day), _date(year, day, either), has_century)
    else:
        month = _MONTHS.get(parts.get("name", "")[:3].lower()) or int(parts.get("month", 0))
        found = _date(year, month or 3 * int(parts.get("quarter", 0)) - 2, day)
        dated = Dated(found, found, has_century)
    return dated if dated.day_first or dated.month_first else None


def _date(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day)
    return None


def from_number(number: float) -> Dated | None:
    """A spreadsheet's count of days, or the digits of year, month and day in a row."""
    found = None
    if FIRST_SERIAL <= number <= _LAST_SERIAL:
        found = _EPOCH + timedelta(days=int(number))
    elif 1500_00_00 < number < 2300_00_00:
        found = _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    return Dated(found, found) if found else None


def is_yearly(dates: Sequence[Dated]) -> bool:
    days = {one.day_first or one.month_first for one in dates}
    return len({day.year for day in days if day}) == len(days)


def years_of(dates: Sequence[Dated]) -> list[float]:
    """Calendar years if no year has two dates, and else years with a fraction.

    Raises ValueError, with the rest of a sentence about the first date, if they are unclear.
    """
    if not all(one.has_century for one in dates):
        raise ValueError("is among dates that lack the century. Save years with four digits.")
    if is_yearly(dates):
        return [day.year for one in dates if (day := one.day_first or one.month_first)]
    orders = {tuple(one[order] for one in dates) for order in (0, 1)}
    possible = [days for days in orders if all(days)]
    if len(possible) != 1:
        raise ValueError(
            "is among dates that do not show whether the day or the month comes first. "
            "Save them as year-month-day."
        )
    return [_with_fraction(day) for day in possible[0] if isinstance(day, date)]


def _with_fraction(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
