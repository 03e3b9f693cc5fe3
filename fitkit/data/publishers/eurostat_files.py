"""Eurostat's file formats, each read as a column for every dimension and one of values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from fitkit.data.publishers.cells import (
    HEAD,
    Record,
    Rows,
    cell,
    find_row,
    labels,
    table_below,
    table_from,
    wrong_width,
)
from fitkit.data.publishers.keys import plain
from fitkit.data.table import Reading, Sheet, Table, folded
from fitkit.data.table.spelling import Stored

_NAME = re.compile(r"(.*?) *(?:\[(\w+)\]|\((Codes|Labels)\))?")
_NOT_DIMENSIONS = re.compile(r"last update|extracted|source of|data extracted|dataset|this sheet")
# The key to the flags, below a block; and a line above the next block.
_KEY = re.compile(r"(?i)special value|(available|observation|confidentiality) flags")
_CAPTION = re.compile(r"[A-Z_]{3,}|Data extracted.*|Time frequency.*")
_HEADING = re.compile(r"[A-Z_]+ \((Codes|Labels)\)")
_SDMX_ATTRIBUTES = re.compile(r"(?i)dataflow|structure.*|action|last_update|obs_.*|conf_status")
# The data browser names a dimension in words unless its codes were asked for.
_WORDS = {
    "age class": "age",
    "age definition": "agedef",
    "unit of measure": "unit",
    "time frequency": "freq",
    "demographic indicator": "indic_de",
    "geopolitical entity (reporting)": "geo",
    "time_period": "time",
}


@dataclass(frozen=True, eq=False)
class Cube:
    table: Table
    # The columns, by Eurostat's code for each dimension.
    dimensions: dict[str, str]
    value: str = "value"
    # Whatever the file says of its data set.
    title: str = ""


def dimension(name: str) -> str:
    match = _NAME.fullmatch(name)
    words = plain(match[2] or match[1] if match else name).partition(":")[0]
    return _WORDS.get(words, words)


def is_tsv(head: Rows) -> bool:
    return _tsv_header(head) is not None


def _tsv_header(head: Rows) -> int | None:
    corner = re.compile(r"(?i)(\w+,)*(\w+\\time(_period)?|time\\\w+)(\t.*)?")
    return next((at for at, row in enumerate(head) if any(map(corner.fullmatch, row[:12]))), None)


def read_tsv(sheet: Sheet, reading: Reading) -> Cube:
    header = _tsv_header(sheet.head(HEAD)) or 0

    def split(row: list[str]) -> list[str]:
        """Commas part the dimensions and tabs the values, so either may have been split on."""
        cells = [*row[0].split(","), *row[1:]]
        return [one for text in cells for one in (text.split("\t") if "\t" in text else [text])]

    names = [name.strip() for name in split(sheet.rows[header])]
    count = next(at for at, name in enumerate(names) if "\\" in name) + 1
    last, _, across = names[count - 1].partition("\\")
    down = [*names[: count - 1], last]

    def records() -> Iterator[Record]:
        for at, row in enumerate(sheet.rows):
            if at > header and any(row):
                cells = split(row)
                if len(cells) != len(names):
                    raise wrong_width(sheet, at, len(cells), len(names))
                fixed = dict(zip(down, cells, strict=False))
                for column, name in enumerate(names[count:], count):
                    if name:
                        yield at, {**fixed, across: name, **_value(cell(cells, column))}

    table = table_from(sheet, reading, records())
    return Cube(table, {dimension(name): name for name in (*down, across)})


def _value(text: str) -> dict[str, str]:
    """A cell such as `35213 b` holds a number and its flags."""
    if isinstance(text, Stored) or not (
        match := re.fullmatch(r"(.*[\d:]) +([a-z@][a-zA-Z@ ]*)", text.strip())
    ):
        return {"flag": "", "value": text if isinstance(text, Stored) else text.strip()}
    return {"flag": match[2], "value": match[1]}


def is_sdmx(head: Rows) -> bool:
    return any("ESTAT:" in text for row in head for text in row) and _sdmx_header(head) is not None


def _sdmx_header(head: Rows) -> int | None:
    codes = [[name.partition(":")[0] for name in row] for row in head]
    return find_row(codes, "TIME_PERIOD", "OBS_VALUE")


def read_sdmx(sheet: Sheet, reading: Reading) -> Cube:
    head = sheet.head(HEAD)
    table = table_below(sheet, reading, _sdmx_header(head) or 0)
    codes = {name.partition(":")[0]: name for name in table.frame}
    dimensions = {
        dimension(code): name
        # A dimension's codes come before its labels.
        for code, name in reversed(codes.items())
        if code.isidentifier() and not _SDMX_ATTRIBUTES.fullmatch(code)
    }
    dimensions["time"] = next(name for code, name in codes.items() if folded(code) == "timeperiod")
    value = next(name for code, name in codes.items() if folded(code) == "obsvalue")
    title = next(text for row in head for text in row if "ESTAT:" in text)
    return Cube(table, dimensions, value, title)


def is_flat(head: Rows) -> bool:
    at = find_row(head, "TIME", "GEO", "Value")
    return (
        at is not None and {"TIME", "GEO", "Value"} <= set(head[at]) and "LOCATION" not in head[at]
    )


def read_flat(sheet: Sheet, reading: Reading) -> Cube:
    header = find_row(sheet.head(HEAD), "TIME", "GEO", "Value") or 0
    table = table_below(sheet, reading, header, usual_mark=".")
    names = [name for name in table.frame if name.isupper() and not name.endswith("_LABEL")]
    return Cube(table, {dimension(name): name for name in names}, "Value")


def is_report(head: Rows) -> bool:
    signed = any(
        "[ESTAT]" in cell(row, 0) or row[:2] == ["Source of data", "Eurostat"] for row in head
    )
    return signed and any(_corner(head, at) for at in range(len(head)))


def _corner(rows: Rows, at: int) -> tuple[list[str], list[str]] | None:
    """If a block's headings end in this row: the dimensions down its side, and across its top."""
    row = rows[at]
    for column, text in enumerate(row[:8]):
        if match := re.fullmatch(r"([A-Z_]+)(?:\(L\))?/([A-Z_]+)(?:\(L\))?\.?", text):
            return [*row[:column], match[1]], [match[2]]
    down = [text for text in row if text]
    if not down or not all(_HEADING.fullmatch(t) or t == "TIME" for t in down):
        return None
    across: list[str] = []
    while at > len(across) and any(above := rows[at - len(across) - 1]):
        across.insert(0, cell(above, 0))
    return (down, across) if across else None


def read_report(sheets: list[Sheet], reading: Reading) -> Cube:
    """Workbooks made for the eye: blocks, on one sheet or many, each under its own captions."""
    records = [record for sheet in sheets for record in _blocks(sheet.rows)]
    table = table_from(sheets[0], reading, records, usual_mark=".")
    if len(sheets) > 1:
        table = replace(table, source=table.source.rpartition(", sheet ")[0] or table.source)
    names = [name for name in table.frame if name not in ("flag", "value")]
    # Of a dimension's two columns, the codes come first.
    dimensions = {dimension(name): name for name in reversed(names)}
    table = replace(table, frame=table.frame[[*names, "flag", "value"]])
    table = replace(table, frame=table.frame.assign(**{n: labels(table, n) for n in names}))
    title = " ".join(text for row in sheets[0].head(3) for text in row[:2])
    return Cube(table, dimensions, title=title)


def _blocks(rows: Rows) -> Iterator[Record]:
    captions: dict[str, str] = {}
    down: list[str] = []
    columns: dict[int, dict[str, str]] = {}
    in_key = False
    for at, row in enumerate(rows):
        first = cell(row, 0)
        if corner := _corner(rows, at):
            down, across = corner
            tops = [row] if "/" in row[len(down) - 1] else rows[at - len(across) : at]
            columns, in_key = _columns(tops, across, len(down)), False
            captions = {name: text for name, text in captions.items() if name not in across}
        elif _KEY.match(first):
            columns, in_key = {}, True
        elif _CAPTION.fullmatch(first) and (in_key or not any(rows[at - 1])) and not any(row[3:]):
            columns, in_key = {}, False
        if columns and not corner and any(row[: len(down)]):
            side = dict(zip(down, row, strict=False))
            for column, top in columns.items():
                value = _value(cell(row, column))
                if column + 1 not in columns and cell(row, column + 1).isalpha():
                    value["flag"] = row[column + 1]
                yield at, {**captions, **side, **top, **value}
        elif not (columns or in_key):
            captions |= _caption(row)


def _caption(row: Sequence[str]) -> dict[str, str]:
    """A line above a block that fixes one dimension for all of it."""
    name, label = cell(row, 0), cell(row, 1) or cell(row, 2)
    if not (name and label) or _NOT_DIMENSIONS.match(plain(name)) or _HEADING.fullmatch(name):
        return {}
    return {name if name.isupper() else dimension(name): label}


def _columns(tops: Rows, across: list[str], start: int) -> dict[int, dict[str, str]]:
    """The labels of each column of values. A heading that spans columns is written only once."""
    columns = {}
    current: dict[str, str] = {}
    for column in range(start, max(map(len, tops))):
        written = {
            name: t for name, row in zip(across, tops, strict=True) if (t := cell(row, column))
        }
        if written:
            columns[column] = current = current | written
    return columns
