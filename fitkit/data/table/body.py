"""The rows below the names, as columns of cells."""

import io
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fitkit.data.table.columns import Cells
from fitkit.data.table.layout import MARGIN_ROWS, Layout, footer_start
from fitkit.data.table.names import listed, numbered, quoted
from fitkit.data.table.rows import Line, is_comment, is_decoration
from fitkit.data.table.sheet import Sheet, TextSheet
from fitkit.data.table.spelling import MISSING
from fitkit.data.table.splitting import SPACE, Row, lines_of, split_rows
from fitkit.data.table.table import Column
from fitkit.errors import DataError

_TAIL_CHARACTERS = 30_000


@dataclass(frozen=True, eq=False)
class Body:
    columns: list[Column]
    lines: NDArray[np.integer[Any]]
    # The decimal mark of the columns that are numbers already.
    mark: str | None = None


def read_body(sheet: Sheet, head: list[Row], layout: Layout, decimal: str | None) -> Body:
    if isinstance(sheet, TextSheet) and (body := _regular(sheet, head, layout, decimal)):
        return body
    rows = sheet.rows
    end = footer_start(rows, layout)
    kept, comments, repeats = [], [], []
    for at in range(layout.start, end):
        row = rows[at]
        if row == layout.header and row:
            repeats.append(Line(at, row))
        elif is_comment(row):
            comments.append(Line(at, row))
        elif not is_decoration(row):
            kept.append(at)
    footer = [Line(at, rows[at]) for at in range(end, len(rows)) if not is_decoration(rows[at])]
    layout.leave_out(comments, "comments")
    layout.leave_out(repeats, "the names again")
    layout.leave_out(footer, "totals or notes below the table")
    width = _width(rows, kept, layout, sheet.source)
    columns = islice(zip_longest(*(rows[at] for at in kept), fillvalue=""), width)
    cells: list[Column] = [Cells.of(column) for column in columns]
    cells += [Cells.of([""] * len(kept))] * (width - len(cells))
    return Body(cells, np.array(kept, dtype=int) + 1)


def _width(rows: Sequence[Row], kept: list[int], layout: Layout, source: str) -> int:
    """The number of columns. A row with more cells cannot be placed, and one with fewer may not."""
    lengths = Counter(len(rows[at]) for at in kept)
    width = len(layout.names) or max(lengths, key=lambda length: lengths[length], default=0)
    if max(lengths, default=0) > width and (long := [at for at in kept if any(rows[at][width:])]):
        expected = f"there are {width} names" if layout.names else f"most rows have {width}"
        raise DataError(
            f"{source}, line {long[0] + 1}: has {len(rows[long[0]])} cells "
            f"({listed(rows[long[0]], 8)}), but {expected}. Put quotes around a cell that holds "
            "the separator, as a decimal comma may; or give --separator or --header."
        )
    named = max((at + 1 for at, name in enumerate(layout.names) if name), default=width)
    if min(lengths, default=named) < named:
        short = [at + 1 for at in kept if len(rows[at]) < named]
        layout.warnings.append(
            f"There are fewer than {named} cells in {numbered(layout.word, short)} "
            f"({quoted(' '.join(rows[short[0] - 1]))}). The last are taken as missing."
        )
    return width


def _regular(sheet: TextSheet, head: list[Row], layout: Layout, decimal: str | None) -> Body | None:
    """The same body by pandas' C reader, or None unless every line is a plain, full row."""
    separator, width = sheet.separator or SPACE, len(layout.names)
    sample = head[layout.start :][:60]
    if len(head) < MARGIN_ROWS or separator == SPACE or not separator.isascii():
        return None
    if not sample or any(len(row) != width for row in sample if row):
        return None
    text = sheet.text[sum(map(len, islice(lines_of(sheet.text), layout.start))) :].rstrip("\n")
    starts = [Cells.of(column) for column in zip(*filter(None, sample), strict=True)]
    shown = {mark for cells in starts for mark in cells.marks_shown}
    mark = decimal or ("," if shown == {","} else ".")
    if not starts or mark == separator or _has_footer(text, separator, layout):
        return None
    # Only cells that read the same with no thought of thousands marks are left to pandas.
    plain = {
        at: cells
        for at, cells in enumerate(starts)
        if at in layout.shape.numeric and _is_plain(cells, mark)
    }
    content = text.encode()
    gaps = {at: ["", *(t for t in c.texts() if t.lower() in MISSING)] for at, c in plain.items()}
    frame = _parsed(content, separator, mark, gaps, width)
    if frame is None or frame.shape != (text.count("\n") + 1, width):
        return None
    doubtful = [at for at in plain if not _is_settled(frame[at], plain[at], decimal)]
    if doubtful:
        again = _parsed(content, separator, mark, {}, width, doubtful)
        if again is None:
            return None
        frame[doubtful] = again
    columns: list[Column] = [
        frame[at].to_numpy() if at in plain and at not in doubtful else Cells.of(frame[at])
        for at in range(width)
    ]
    if _has_odd_rows(columns, layout) or _separators(columns, separator) != text.count(separator):
        return None
    fractions = any(isinstance(c, np.ndarray) and c.dtype == float for c in columns)
    return Body(columns, np.arange(len(frame)) + layout.start + 1, mark if fractions else None)


def _is_plain(cells: Cells, mark: str) -> bool:
    return len(cells.spellings) == len(cells.written) and all(
        text.count(mark) < 2 and set(text) <= set(f"0123456789+-eE{mark}")
        for text in cells.written.values()
    )


def _has_footer(text: str, separator: str, layout: Layout) -> bool:
    end = text[-_TAIL_CHARACTERS:].split("\n")[1:][-MARGIN_ROWS // 10 :]
    try:
        rows = list(split_rows("\n".join(end), separator, ""))
    except DataError:
        return True
    tail = Layout(layout.shape, layout.word, layout.names, start=0)
    return len(rows) < 2 or footer_start(rows, tail) < len(rows)


def _parsed(
    content: bytes,
    separator: str,
    mark: str,
    gaps: dict[int, list[str]],
    width: int,
    only: list[int] | None = None,
) -> pd.DataFrame | None:
    """The columns in `gaps` as numbers if they are, with those cells missing; the rest as text."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                decimal=mark,
                header=None,
                usecols=only,
                dtype={at: object for at in range(width) if at not in gaps},
                na_values=gaps,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                float_precision="round_trip",
            )
    except (ValueError, OverflowError):
        return None


def _is_settled(column: pd.Series, start: Cells, decimal: str | None) -> bool:
    """Whether the numbers stand, or their text is needed to tell 1.234 from 1234."""
    if column.dtype != float:
        return column.dtype == np.int64
    if decimal or start.marks_shown:
        return True
    sizes = np.abs(column.to_numpy())
    return bool(((sizes > np.trunc(sizes)) & ((sizes < 1) | (sizes > 1000))).any())


def _has_odd_rows(columns: list[Column], layout: Layout) -> bool:
    """Empty rows, ruled lines, comments, or the names again."""
    first = columns[0]
    if isinstance(first, Cells) and any(
        text and (is_comment([text]) or is_decoration([text]) or text == layout.header[0])
        for text in first.texts()
    ):
        return True
    empty = np.ones(len(first.codes if isinstance(first, Cells) else first), dtype=bool)
    for column in columns:
        if isinstance(column, Cells):
            empty &= np.array([not text for text in column.labels])[column.codes]
        else:
            empty &= np.isnan(column)
        if not empty.any():
            return False
    return True


def _separators(columns: list[Column], separator: str) -> int:
    """How many the text has if no row is short, which pandas would fill in silence."""
    count = 0
    for column in columns:
        if isinstance(column, Cells):
            within = [text.count(separator) for text in column.texts()]
            count += int(np.bincount(column.codes) @ within) if any(within) else 0
    first = columns[0]
    return count + (len(columns) - 1) * len(first.codes if isinstance(first, Cells) else first)
