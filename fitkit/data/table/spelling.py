"""What one cell says: a number in any common spelling, a missing value, a group or text."""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

from fitkit.data.table.dates import parse_date

MISSING = frozenset(
    [
        *("", ".", "..", "...", "....", "…", ":", "-", "--", "–", "—", "?"),
        *("na", "n/a", "n.a.", "n.a", "nan", "<na>", "null", "none", "nd", "n/d", "n.d.", "s/d"),
        # A spreadsheet's failed formulas, in English and Spanish.
        *("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
        *("#n/d", "#¡div/0!", "#¡valor!", "#¡ref!", "#¡num!", "#¿nombre?"),
    ]
)
OTHER_MARK = {".": ",", ",": "."}

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_SHARES = {"%": 2, "‰": 3}
_NUMBER = {
    mark: re.compile(
        r"(?P<sign>[-+]?)(?=[.,]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[ '{other}])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d*))?(?:[eEdD](?P<power>[-+]?\d{{1,3}}))? ?(?P<share>[%‰])?",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUP = re.compile(
    r"(?:de )?(\d{1,4})(?: ?(?:[-–]|to|a) ?(\d{1,4})| ?[-+]| (?:and over|or over|y más))?"
    r"(?: (?:years?|años?))?",
    re.IGNORECASE,
)


class Stored(str):
    """A number that a spreadsheet holds as a number, so that its point is never in doubt."""

    __slots__ = ()


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    # Also a date or a group such as 5-9, which stand where numbers do.
    NUMBER = auto()
    TEXT = auto()


class Spelt(NamedTuple):
    """A number's value if the decimal mark is a point, and if it is a comma."""

    point: float | None
    comma: float | None
    # The sign after it, % or ‰, which has been applied.
    share: str = ""


def spelt(cell: str) -> Spelt | None:
    """None if the cell is not a number."""
    if _PLAIN.fullmatch(cell):
        value = float(cell)
        if "." not in cell:
            return Spelt(value, value)
        return Spelt(value, float(cell.replace(".", "")) if _EITHER.fullmatch(cell) else None)
    if not cell.isascii():
        # A raised footnote mark must not become a digit.
        if any(c.isnumeric() and not c.isdecimal() for c in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if cell.lstrip("+-").lower() in ("inf", "infinity"):
        value = float("-inf" if cell[0] == "-" else "inf")
        return Spelt(value, value)
    point, comma = _value(cell, "."), _value(cell, ",")
    if point is None and comma is None:
        return None
    return Spelt(point, comma, cell[-1] if cell[-1] in _SHARES else "")


def _value(cell: str, mark: str) -> float | None:
    match = _NUMBER[mark].fullmatch(cell)
    if not match or (match["group"] and (match["power"] or match["share"])):
        return None
    whole = match["whole"].replace(match["group"] or " ", "")
    # Shifting the exponent, unlike dividing by 100, gives exactly the clean file's number.
    power = int(match["power"] or 0) - _SHARES.get(match["share"], 0)
    return float(f"{match['sign']}{whole}.{match['part'] or 0}e{power}")


def number_text(value: float, mark: str = ".") -> str:
    """A number in a spelling that can be read in only one way."""
    text = repr(float(value)).removesuffix(".0")
    return (f"{text}0" if _EITHER.fullmatch(text) else text).replace(".", mark)


def group_ends(cell: str) -> tuple[int, int] | None:
    """The first and last of an age group or a period. Both are 100 for the open group 100+."""
    match = _GROUP.fullmatch(cell)
    if not match or int(match[2] or match[1]) < int(match[1]):
        return None
    return int(match[1]), int(match[2] or match[1])


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    if cell.lower() in MISSING:
        return Kind.MISSING
    if spelt(cell) or group_ends(cell) or parse_date(cell):
        return Kind.NUMBER
    return Kind.TEXT
