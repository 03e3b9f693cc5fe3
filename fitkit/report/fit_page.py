"""Fits, rankings and rates as HTML."""

from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from fitkit.files import PathLike
from fitkit.formula import to_text
from fitkit.formula.printing import tidy_signs
from fitkit.rates.rate import Rate
from fitkit.report import page
from fitkit.report.numbers import with_error

if TYPE_CHECKING:
    from fitkit.fitting.ranking import Ranking
    from fitkit.fitting.result import Fit


def write_fit_report(result: "Fit | Ranking", path: PathLike) -> None:
    """Write one page on a fit, or on a ranking and its best fit."""
    from fitkit.fitting.ranking import Ranking
    from fitkit.report.fit_figures import fit_figure, ranking_figure

    fit = result.best if isinstance(result, Ranking) else result
    sections = [
        page.Section("The fit", [*verdict_blocks(fit), page.picture(fit_figure(fit), "The fit")]),
        page.Section("Parameters and diagnostics", number_blocks(fit)),
        page.Section("The stochastic formula", rate_blocks(fit.to_rate())),
    ]
    if isinstance(result, Ranking):
        rivals = page.picture(ranking_figure(result), "The best-ranked curves")
        sections.insert(0, page.Section("Ranking", [*ranking_blocks(result), rivals]))
    title = f"{fit.y_label} against {', '.join(fit.x_labels)}"
    page.write_page(path, title, sections, f"{fit.template}, fitted to {fit.n:,} points")


def verdict_blocks(fit: "Fit") -> list[Markup]:
    named = zip(fit.problem.variables, fit.x_labels, strict=False)
    meanings = [f"\n{name} = {meaning}" for name, meaning in named if name != meaning]
    return [
        page.code(f"{fit.y_label} = {fit.formula}" + "".join(meanings)),
        page.paragraph(fit.verdict, "good" if fit.verdict.startswith("The fit is") else "warning"),
        page.notes(fit.warnings),
        page.notes(fit.notes, "quiet"),
    ]


def number_blocks(fit: "Fit") -> list[Markup]:
    rows = []
    for name, parameter in fit.parameters.items():
        value, error = with_error(parameter.value, parameter.stderr)
        bound = " (at a bound)" if parameter.is_at_bound else ""
        rows.append((name, value, "fixed" if parameter.is_fixed else error + bound))
    parameters = pd.DataFrame(rows, columns=["parameter", "value", "standard error"])
    statistics = fit.statistics.rename(columns={"p_value": "p"})
    return [page.grid(page.table(parameters), page.table(statistics, digits=5))]


def ranking_blocks(ranking: "Ranking") -> list[Markup]:
    blocks = [page.notes(ranking.warnings), page.table(ranking.table, f"By {ranking.criterion}")]
    if ranking.left_out:
        reasons = pd.DataFrame(ranking.left_out.items(), columns=["template", "why"])
        blocks.append(page.details(f"{len(reasons)} left out", page.table(reasons)))
    return blocks


def rate_blocks(rate: Rate) -> list[Markup]:
    """h with every digit, and each piece's s, transform means and C."""
    blocks = []
    for piece in rate.pieces:
        if piece.when is not None:
            condition = to_text(rate.over_columns(piece.filled(piece.when)))
            blocks.append(page.paragraph(f"Where {condition}:"))
        elif len(rate.pieces) > 1:
            blocks.append(page.paragraph("Elsewhere:"))
        h = to_text(tidy_signs(rate.over_columns(piece.filled(piece.formula))))
        spread = "" if piece.s is None else f"\ns = {piece.s:.6g}, n = {piece.n}"
        blocks.append(page.code(f"h = {h}{spread if piece.s else ''}"))
        if piece.transforms and piece.s is not None:
            names = [f"T{i + 1}" for i in range(len(piece.transforms))]
            table = pd.DataFrame(piece.c_matrix, columns=[f"C: {name}" for name in names])
            table.insert(0, "mean", piece.means)
            table.insert(
                0, "transform", [f"{n} = {t}" for n, t in zip(names, piece.transforms, strict=True)]
            )
            blocks.append(page.table(table, "Transforms, their means and the matrix C", digits=6))
    return blocks
