"""Whole jobs: a study with its files and report, for one country or many."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fitkit.errors import DataError
from fitkit.files import PathLike, safe_filename, write_text
from fitkit.progress import Progress, silent
from fitkit.study.outcome import Outcome
from fitkit.study.run import run_study
from fitkit.study.spec import Study

if TYPE_CHECKING:
    from fitkit.data.country import CountryData


def run(
    study: Study | PathLike,
    *,
    out: PathLike | None = None,
    report: bool = True,
    figures: Sequence[str] = (),
    progress: Progress = silent,
) -> Outcome:
    """Run a study, or a study file.

    The folder `out` receives results.csv, rates/, study.toml, report.html, and in figures/ each
    figure in the formats that `figures` lists ("png", "svg", "pdf").
    """
    return run_on(study, None, out, report, figures, progress)


def run_on(
    study: Study | PathLike,
    data: "CountryData | None",
    out: PathLike | None,
    report: bool,
    figures: Sequence[str],
    progress: Progress,
) -> Outcome:
    """`run`, on data that may have been read already."""
    figures = [figures] if isinstance(figures, str) else figures
    if odd := [kind for kind in figures if kind not in ("png", "svg", "pdf")]:
        raise DataError(f"Figures can be saved as png, svg or pdf, not as '{odd[0]}'.")
    if out is not None and Path(out).is_file():
        raise DataError(f"{out}: this is a file; the results need a folder.")
    outcome = run_study(study, progress=progress, data=data)
    if out is None:
        return outcome
    # The slow work comes before the first write, so Ctrl-C does not mix two runs' files.
    page = ""
    if report:
        from fitkit.report.study_page import study_report

        progress("Drawing the report", 0, 1)
        page = study_report(outcome)
    outcome.save(out)
    if page:
        write_text(Path(out, "report.html"), page)
    if figures:
        from fitkit.report.figures import all_figures
        from fitkit.report.style import save_figure

        for name, figure in all_figures(outcome).items():
            for kind in figures:
                save_figure(figure, Path(out, "figures", f"{safe_filename(name)}.{kind}"))
    return outcome
