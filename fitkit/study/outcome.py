"""What a study came to, and the files that hold it."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fitkit.errors import DataError, FitkitWarning
from fitkit.files import PathLike, safe_filename
from fitkit.rates.file import save_rate
from fitkit.rates.rate import Rate
from fitkit.simulator.simulation import Simulation
from fitkit.spreadsheets import write_csv
from fitkit.study.policy import PolicyOutcome
from fitkit.study.setup import Exhibit, Setup
from fitkit.study.spec import Study, load_study, save_study


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """`results` has the rows of results.csv, and `validation` a row for each variable and sex."""

    study: Study
    results: pd.DataFrame
    validation: pd.DataFrame
    warnings: tuple[str, ...]
    setup: Setup
    simulations: dict[str, Simulation]
    policy: PolicyOutcome | None

    @property
    def title(self) -> str:
        return self.study.title or self.setup.title

    @property
    def rates(self) -> dict[str, Rate]:
        return {name: entry.rate for name, entry in self.setup.rates.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        tables = {"results": self.results}
        if not self.validation.empty:
            tables["validation"] = self.validation
        exhibits: list[Exhibit] = [
            *self.setup.exhibits,
            *(self.policy.exhibits if self.policy else ()),
        ]
        return tables | {exhibit.name: exhibit.table for exhibit in exhibits}

    def save(self, folder: PathLike) -> None:
        """Write the tables, rates/*.json and the study.toml that reruns the work."""
        folder = Path(folder)
        for name, table in self.tables.items():
            write_csv(table, folder / f"{safe_filename(name)}.csv")
        files = {folder / "rates" / f"{safe_filename(n)}.json": r for n, r in self.rates.items()}
        for path, rate in files.items():
            save_rate(rate, path)
        if not _holds(folder / "study.toml", self.study):
            save_study(self.study, folder / "study.toml")
        if stale := sorted(p.name for p in folder.glob("rates/*.json") if p not in files):
            message = f"{folder / 'rates'}: {', '.join(stale)} did not come from this run."
            warnings.warn(message, FitkitWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Outcome of {self.title!r}: {len(self.results):,} rows of results>"

    def _repr_html_(self) -> str:
        from fitkit.report.notebook import html

        return html(self)


def _holds(path: Path, study: Study) -> bool:
    """Whether the file already says this, in which case its comments are worth keeping."""
    with suppress(DataError):
        return load_study(path) == study
    return False
