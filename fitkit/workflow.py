"""Whole jobs: a study with its files and report, for one country or many."""

import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from fitkit.data.country import CountryData, DataSet, load_data
from fitkit.documents import validated
from fitkit.errors import DataError, FitkitWarning
from fitkit.files import Files, PathLike, safe_filename, write_files
from fitkit.progress import Progress, silent
from fitkit.report.json_text import json_text
from fitkit.report.study_text import summary
from fitkit.spreadsheets import write_csv
from fitkit.study.batch import Done, run_batch
from fitkit.study.outcome import Outcome
from fitkit.study.run import run_study
from fitkit.study.spec import Study, load_study

Paths = PathLike | Sequence[PathLike]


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
    formats = _checked(out, figures)
    outcome = run_study(study, progress=progress)
    if out is not None:
        _write(outcome, Path(out), report, formats, progress)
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


def country(
    code: str,
    *,
    data: Paths,
    years: str | tuple[int, int],
    out: PathLike | None = None,
    report: bool = True,
    figures: str | Sequence[str] = (),
    progress: Progress = silent,
    **settings: Any,
) -> Outcome:
    """From a country's data to its rates, validation and forecast, written to out/CODE.

    `settings` are keys of a study file: until, model, index, published, runs, seed, level…
    """
    study, formats = _study(data, years, settings), _checked(out, figures)
    progress("Reading the data", 0, 1)
    own = load_data(study.data).country(code)
    outcome = run_study(study.model_copy(update={"country": own.code}), progress=progress, data=own)
    if out is not None:
        _write(outcome, Path(out, safe_filename(own.code)), report, formats, progress)
    return outcome


def countries(
    codes: str | Sequence[str],
    *,
    data: Paths,
    years: str | tuple[int, int],
    out: PathLike,
    report: bool = True,
    figures: str | Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> pd.DataFrame:
    """`country` for several codes, or "all", on every core or on a Dask `scheduler`.

    One country's failure stops no other, and those that `out` already holds are not run again.
    Returns a row for each country, which out/countries.csv has too.
    """
    study, formats = _study(data, years, settings), _checked(out, figures)
    progress("Reading the data", 0, 1)
    found, results = _looked_up([codes] if isinstance(codes, str) else codes, load_data(study.data))
    homes = {code: Path(out, safe_filename(code)).resolve() for code in found}
    tasks = {
        code: (study.model_copy(update={"country": code}), own, homes[code], report, formats)
        for code, own in found.items()
    }
    rows = [_row(done, done.key) for done in results]
    batch = run_batch(_job, tasks, folder=out, jobs=jobs, scheduler=scheduler, progress=progress)
    for done in batch:
        rows.append(_row(done, found[done.key].name))
        if not done.error:
            _warn_of_leftovers(homes[done.key], done.files)
    table = pd.DataFrame(rows).sort_values("country", ignore_index=True)
    write_csv(table.drop(columns="resumed"), Path(out, "countries.csv"))
    return table


def _study(data: Paths, years: str | tuple[int, int], settings: dict[str, Any]) -> Study:
    return validated(Study, {"data": data, "years": years, **settings}, "The settings")


def _checked(out: PathLike | None, figures: str | Sequence[str]) -> tuple[str, ...]:
    """The figures' formats. What is wrong is refused before the work is done."""
    formats = (figures,) if isinstance(figures, str) else tuple(figures)
    if odd := [kind for kind in formats if kind not in ("png", "svg", "pdf")]:
        raise DataError(f"Figures can be saved as png, svg or pdf, not as '{odd[0]}'.")
    if out is not None and Path(out).is_file():
        raise DataError(f"{out}: this is a file; the results need a folder.")
    return formats


def _looked_up(codes: Sequence[str], data: DataSet) -> tuple[dict[str, CountryData], list[Done]]:
    """Each country's data, and a failure for each that is not there."""
    if any(code.lower() == "all" for code in codes):
        codes = data.codes
    if not codes:
        raise DataError("There is no country to run: name one, as in ESP.")
    found, missing = {}, []
    for code in dict.fromkeys(codes):
        try:
            own = data.country(code)
            found[own.code] = own
        except DataError as error:
            missing.append(Done(code, error=str(error)))
    return found, missing


def _job(study: Study, data: CountryData, folder: Path, report: bool, formats: Any) -> Files:
    return _files(run_study(study, data=data), folder, report, formats)


def _row(done: Done, name: str) -> dict[str, Any]:
    said = json.loads(done.files.get("summary.json", "{}"))
    last = next((row for row in said.get("final", ()) if row["variable"] == "population"), {})
    return {
        "country": done.key,
        "name": name,
        "max_relative_error": said.get("max_relative_error"),
        "year": last.get("year"),
        "population": last.get("median"),
        "lower": last.get("lower"),
        "upper": last.get("upper"),
        "warnings": len(said.get("warnings", ())),
        "error": done.error,
        "resumed": done.resumed,
    }


def _files(
    outcome: Outcome, folder: Path, report: bool, formats: Sequence[str]
) -> dict[str, bytes]:
    files = outcome.files(folder) | {"summary.json": json_text(summary(outcome)).encode()}
    if report:
        from fitkit.report.study_page import study_report

        files["report.html"] = study_report(outcome).encode()
    if formats:
        from fitkit.report.figures import all_figures
        from fitkit.report.style import render

        for name, figure in all_figures(outcome).items():
            for kind in formats:
                render(figure, image := BytesIO(), kind)
                files[f"figures/{safe_filename(name)}.{kind}"] = image.getvalue()
    return files


def _write(
    outcome: Outcome, folder: Path, report: bool, formats: Sequence[str], progress: Progress
) -> None:
    progress("Writing the results", 0, 1)
    files = _files(outcome, folder, report, formats)
    with suppress(DataError):
        # A study file that already says the same keeps its comments.
        if load_study(folder / "study.toml") == outcome.study:
            files["study.toml"] = (folder / "study.toml").read_bytes()
    write_files(folder, files)
    _warn_of_leftovers(folder, files)


def _warn_of_leftovers(folder: Path, files: Files) -> None:
    patterns = ("report.html", "rates/*.json", "policy_*.csv", "figures/*")
    present = (p.relative_to(folder).as_posix() for each in patterns for p in folder.glob(each))
    if stale := sorted(set(present) - set(files)):
        named = ", ".join(stale[:5]) + (f" and {len(stale) - 5} more" if len(stale) > 5 else "")
        warnings.warn(f"{folder}: not from this run: {named}.", FitkitWarning, stacklevel=4)
