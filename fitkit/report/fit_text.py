"""Fits and rankings in the terminal."""

import textwrap
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from fitkit.fitting.groups import Groups
from fitkit.fitting.ranking import Ranking
from fitkit.fitting.result import Fit
from fitkit.formula import parse, substitute, to_text
from fitkit.report.numbers import cell, with_error
from fitkit.report.terminal import console, print_table

_SCORES = {
    "aicc": "AICc, with an allowance for the structures tried",
    "bic": "BIC",
    "loo": "leave-one-out error",
    "rolling": "rolling-origin error",
    "sse": "sum of squares",
}
# A wider matrix does not fit a terminal.
_MOST_TRANSFORMS = 5


def print_fit(fit: Fit, intervals: Mapping[str, Any] | None = None) -> None:
    """`intervals` holds a method, a level, and the ends for each parameter."""
    _print_curve(fit, intervals)
    print_table(_statistics(fit))
    _print_stochastic(fit)
    _print_verdict(fit)


def _print_curve(fit: Fit, intervals: Mapping[str, Any] | None = None) -> None:
    out = console()
    curve = to_text(substitute(parse(fit.formula), fit.problem.variables))
    out.print(f"{fit.y_label} = {curve}", style="bold")
    kind = f"Template {fit.template}, fitted" if fit.problem.template.use else "Fitted"
    out.print(f"{kind} to {fit.n:,} points.\n")

    table = fit.table.rename(columns={"stderr": "standard error"})
    shown = [
        (f"{p.value:.10g}", "") if p.is_fixed else with_error(p.value, p.stderr)
        for p in fit.parameters.values()
    ]
    table["value"], table["standard error"] = [s[0] for s in shown], [s[1] for s in shown]
    if intervals:
        ends = [_span(intervals["parameters"].get(name, {})) for name in fit.parameters]
        table.insert(len(table.columns) - 1, _heading(intervals), ends)
    print_table(table if table["remark"].any() else table.drop(columns="remark"))
    out.print(f"With every digit: {fit.equation}\n", soft_wrap=True)


def _heading(intervals: Mapping[str, Any]) -> str:
    return f"{100 * intervals['level']:g}% {intervals['method']} interval"


def _span(ends: Mapping[str, float]) -> str:
    return " to ".join(f"{end:.6g}" for end in ends.values())


def _statistics(fit: Fit) -> pd.DataFrame:
    rows = [
        (
            name,
            f"{value:.2%}" if "relative" in name and pd.notna(value) else cell(value, 6),
            "" if pd.isna(p_value) else cell(p_value, 2),
        )
        for name, value, p_value in fit.statistics.itertuples(index=False)
        if name != "points"
    ]
    return pd.DataFrame(rows, columns=["statistic", "value", "p-value"])


def _print_stochastic(fit: Fit) -> None:
    count = len(fit.transforms)
    if fit.estimate.pieces:
        pieces = fit.to_rate().pieces
        rows = [(to_text(p.filled(p.when)) if p.when else "otherwise", p.n, p.s) for p in pieces]
        print_table(pd.DataFrame(rows, columns=["piece", "points", "s"]))
    elif count > _MOST_TRANSFORMS:
        console().print(f"The {count} means and the matrix C are in --json and --out.\n")
    elif count:
        names = [f"T{number}" for number in range(1, count + 1)]
        transforms = [
            f"{name} = {to_text(substitute(parse(text), fit.problem.variables))}"
            for name, text in zip(names, fit.transforms, strict=True)
        ]
        table = pd.DataFrame({"transform": transforms, "mean": fit.means})
        table[[f"C {name}" for name in names]] = fit.c_matrix
        print_table(table)


def _print_verdict(fit: Fit) -> None:
    out = console()
    for note in fit.notes:
        out.print(note, style="dim")
    is_clean = fit.verdict.startswith("The fit is sound")
    out.print(fit.verdict, style="green" if is_clean else "yellow" if fit.is_sound else "red")


def print_ranking(ranking: Ranking, *, top: int) -> None:
    """The first `top` fits and the best of each size, what was left out, and then the best."""
    out, table = console(), ranking.table
    shown = table["rank"] <= top
    if "terms" in table:
        shown |= ~table["terms"].duplicated()
    table = table[shown].drop(columns="s").rename(columns={"r2": "R²", "parameters": "size"})
    if ranking.criterion in ("aicc", "bic"):
        table = table.drop(columns="score").round({"delta": 1, "weight": 3})
        table = table.rename(columns={"delta": "behind"})
    else:
        table = table.drop(columns=["delta", "weight"])
    if not table["remarks"].any():
        table = table.drop(columns="remarks")
    title = f"{ranking.best.y_label}, ranked by {_SCORES[ranking.criterion]}"
    print_table(table, title, digits=5)
    if hidden := int((~shown).sum()):
        out.print(f"{hidden} more are ranked lower; --top {len(shown)} shows all.\n", style="dim")

    by_reason = defaultdict(list)
    # A search under a requirement may turn down hundreds of sums that nobody asked for by name.
    listed = list(ranking.left_out.items())[: top if "terms" in table else None]
    for name, reason in listed:
        by_reason[reason].append(name)
    if by_reason:
        out.print("Left out", style="bold")
        for reason, names in by_reason.items():
            text = f"{reason[:1].upper()}{reason[1:]}: {', '.join(names)}."
            lines = textwrap.wrap(
                text, min(out.width, 100) - 2, subsequent_indent="  ", break_on_hyphens=False
            )
            out.print(textwrap.indent("\n".join(lines), "  "), style="dim")
        if more := len(ranking.left_out) - len(listed):
            out.print(f"  And {more} more, which --json lists.", style="dim")
        out.print()
    _print_curve(ranking.best)
    _print_verdict(ranking.best)


def print_groups(groups: Groups, intervals: Mapping[Hashable, Mapping[str, Any]]) -> None:
    table = groups.table.rename(columns={"r2": "R²"})
    print_table(table.loc[:, ~(table.isna() | table.eq("")).all().to_numpy()])
    rows = [
        {"group": groups.label(key), "parameter": name, _heading(found): _span(ends)}
        for key, found in intervals.items()
        for name, ends in found["parameters"].items()
    ]
    if rows:
        print_table(pd.DataFrame(rows))
