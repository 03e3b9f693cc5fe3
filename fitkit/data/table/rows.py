"""What one row is: data, names, units, a remark or decoration."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from statistics import median
from typing import Self

from fitkit.data.table import names
from fitkit.data.table.names import folded
from fitkit.data.table.spelling import Kind, kind_of, spelt
from fitkit.data.table.splitting import Row

_REMARK = re.compile(
    r"(?:sources?|fuentes?|notes?|notas?|footnotes?|last (?:updated?|modified)|copyright|data from)"
    r"(?:$|\s*:|\s+\S)|[*©]|\(\w\)|[^:]{2,30}:$",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰$€]|(?:per|por) .*|units?|unidad(?:es)?|persons|personas|people|thousands"
    r"|miles|millions|millones|years|años|number|count|percent|eur|usd|us\$",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:|]*(?:-{3}|={3})[-=_+:|]*")
# Enough cells to tell what a table looks like, however wide it is.
_SAMPLE_CELLS = 5_000


def is_decoration(row: Row) -> bool:
    """An empty row, a ruled line, a code fence, or Excel's line that names the separator."""
    first = next(filter(None, row), "")
    return (
        not first
        or first.startswith(("```", "sep=", "SEP="))
        or (first[0] in "-=+:" and all(map(_RULE.fullmatch, filter(None, row))))
    )


def is_comment(row: Row) -> bool:
    """Unlike #N/A and #12."""
    first = row[0] if row else ""
    return first[:1] == "#" and not first[1:].isdigit() and kind_of(first) is Kind.TEXT


@dataclass(frozen=True)
class Line:
    # The position among the sheet's rows.
    at: int
    cells: Row

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def leading(self) -> Kind:
        return kind_of(self.filled[0])

    @property
    def is_remark(self) -> bool:
        return bool(_REMARK.match(self.filled[0])) or is_comment(self.cells)

    @property
    def is_units(self) -> bool:
        return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in self.filled) > len(self.filled)

    @property
    def familiar(self) -> list[int]:
        """The columns in which it has a name such as year, age or country."""
        return [at for at, cell in enumerate(self.cells[:20]) if folded(cell) in names.KEYS]

    def count(self, kind: Kind, columns: frozenset[int]) -> int:
        return sum(found is kind and at in columns for at, found in enumerate(self.kinds))


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like."""

    # The columns that hold numbers.
    numeric: frozenset[int]
    # How many cells a row usually has, and how many of them are filled.
    width: float
    filled: float

    @classmethod
    def of(cls, lines: Sequence[Line]) -> Self:
        lines = lines[: max(50, _SAMPLE_CELLS // len(lines[-1].cells))]
        data = [one for one in lines if Kind.NUMBER in one.kinds and not is_comment(one.cells)]
        data = [one for one in data if len(one.filled) > 1] or data
        # Lines of details, such as 'Rows, 15', may outnumber the rows of a short table.
        usual = median([len(line.filled) for line in data[-5:]] or [0])
        data = [one for one in data if len(one.filled) > 2 or usual < 4]
        width = median(len(line.cells) for line in data or lines)
        columns = zip_longest(*(line.kinds for line in data))
        numeric = frozenset(
            at
            for at, kinds in enumerate(columns)
            if at < width and kinds.count(Kind.NUMBER) >= max(1, kinds.count(Kind.TEXT))
        )
        return cls(numeric, width, median(len(line.filled) for line in data or lines))

    def has_numbers(self, line: Line) -> bool:
        return line.count(Kind.NUMBER, self.numeric) > 0 and not is_comment(line.cells)

    def is_full(self, line: Line) -> bool:
        return 2 * len(line.filled) > self.filled

    def is_data(self, line: Line) -> bool:
        """Beyond doubt: a row that is not may still be data, with a slip in it."""
        return self.has_numbers(line) and not line.count(Kind.TEXT, self.numeric)

    def may_be_data(self, line: Line) -> bool:
        if not self.has_numbers(line) or not self.is_full(line):
            return False
        slip = self.fits(line) and not line.is_remark and any(map(spelt, line.filled))
        return slip or self.is_data(line)

    def may_be_names(self, line: Line) -> bool:
        return (
            not line.count(Kind.NUMBER, self.numeric)
            and 2 * line.count(Kind.TEXT, self.numeric) >= len(self.numeric)
            and 2 * len(line.filled) >= self.filled
            and (len(line.filled) > 1 or self.filled < 2 or not line.cells[0])
        )

    def fits(self, line: Line) -> bool:
        """Unlike a title, which the separator cuts into any number of pieces."""
        return len(line.filled) <= self.width <= len(line.cells) + 1
