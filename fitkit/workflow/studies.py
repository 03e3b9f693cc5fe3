"""One study, from a study file or from SIGEM's files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fitkit.files import PathLike, Paths
from fitkit.progress import Progress, silent
from fitkit.study.outcome import Outcome
from fitkit.study.run import run_study
from fitkit.study.spec import Study
from fitkit.workflow.folder import checked_formats, write_results


def run(
    study: Study | PathLike,
    *,
    out: PathLike | None = None,
    report: bool = True,
    figures: str | Sequence[str] = (),
    progress: Progress = silent,
) -> Outcome:
    """Run a study, or a study file.

    The folder `out` receives results.csv, rates/, study.toml, report.html, and in figures/ each
    figure in the formats that `figures` lists ("png", "svg", "pdf").
    """
    formats = checked_formats(out, figures)
    outcome = run_study(study, progress=progress)
    if out is not None:
        write_results(outcome, Path(out), report, formats, progress)
    return outcome


def simulate(
    l_file: PathLike,
    g_file: PathLike,
    *,
    steps: int,
    inputs: Paths = (),
    out: PathLike | None = None,
    report: bool = True,
    figures: str | Sequence[str] = (),
    progress: Progress = silent,
    **settings: Any,
) -> Outcome:
    """Run a model from SIGEM's L and G files.

    `settings` are keys of a study file: runs, seed, level, start, dt, rates, policy…
    """
    from fitkit.study.sigem import sigem_study

    study = sigem_study(l_file, g_file, inputs, steps, **settings)
    return run(study, out=out, report=report, figures=figures, progress=progress)
