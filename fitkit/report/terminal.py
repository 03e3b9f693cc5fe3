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


def console(*, stderr: bool = False) -> Console:
    """A console on which users' text stays text, and piped output is never folded."""
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 200
    return made


def print_table(frame: pd.DataFrame, title: str = "", *, digits: int = 6) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name, column in frame.items():
        numeric = pd.api.types.is_numeric_dtype(column)
        table.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(cell(value, digits)) for value in row))
    out = console()
    if title:
        out.print(title, style="bold")
    out.print(table)
    out.print()


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield `report(what, done, total)`, which draws one bar on standard error."""
    out = console(stderr=True)
    with Progress(console=out, transient=True, disable=not out.is_terminal) as bars:
        task = bars.add_task("", total=None)

        def report(what: str, done: int, total: int) -> None:
            bars.update(task, description=what.replace("[", r"\["), completed=done, total=total)

        yield report
