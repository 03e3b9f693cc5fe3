"""Tables and progress bars in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from fitkit.report.numbers import cell

_GAP = 3
# A longer word, such as a formula, may be cut.
_LONGEST_WORD = 32


def console(*, stderr: bool = False) -> Console:
    """A console on which users' text stays text, and piped output is never folded."""
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 200
    return made


def print_table(frame: pd.DataFrame, title: str = "", *, digits: int = 6) -> None:
    """Lines break between words. A table that is still too wide is printed in parts."""
    out = console()
    if title:
        out.print(title, style="bold")
    texts = [[str(name), *(cell(one, digits) for one in column)] for name, column in frame.items()]
    words = (" ".join(column).split() for column in texts)
    least = [min(max(map(len, each), default=1), _LONGEST_WORD) for each in words]
    for part in _parts(least, out.width):
        widths = {i: max(map(len, texts[i])) for i in part}
        while sum(widths.values()) + _GAP * (len(part) - 1) > out.width:
            loosest = max(part, key=lambda i: widths[i] - least[i])
            widths[loosest] -= 1
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for i in part:
            numeric = pd.api.types.is_numeric_dtype(frame.dtypes.iloc[i])
            table.add_column(
                Text(texts[i][0]),
                justify="right" if numeric else "left",
                overflow="fold",
                max_width=max(widths[i], 1),
            )
        for row in zip(*(texts[i][1:] for i in part), strict=True):
            table.add_row(*map(Text, row))
        out.print(table)
        out.print()


def _parts(widths: list[int], room: int) -> list[list[int]]:
    """The columns that fit side by side. Each part repeats the first column."""
    parts = [[0]] if widths else []
    for i in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[j] + _GAP for j in parts[-1]) + widths[i] > room:
            parts.append([0])
        parts[-1].append(i)
    return parts


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield `report(what, done, total)`, which draws one bar on standard error."""
    out = console(stderr=True)
    with Progress(console=out, transient=True, disable=not out.is_terminal) as bars:
        task = bars.add_task("", total=None)

        def report(what: str, done: int, total: int) -> None:
            bars.update(task, description=what.replace("[", r"\["), completed=done, total=total)

        yield report
