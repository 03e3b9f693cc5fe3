"""A study's outcome in words and small tables, for the report and the terminal alike."""

from typing import Any

import pandas as pd

from fitkit.report.numbers import MISSING, cell
from fitkit.report.terminal import console, print_table
from fitkit.study.outcome import Outcome
from fitkit.study.policy import PolicyOutcome

# The papers accept a run whose largest relative error is within this.
_ACCEPTED_ERROR = 0.05
_TERMINAL_ROWS = 25


def percent(share: float, digits: int = 2) -> str:
    return MISSING if pd.isna(share) else f"{100 * share:,.{digits}f}%"


def settings_line(outcome: Outcome) -> str:
    study = outcome.study
    parts = [f"Fitted on {study.years[0]}–{study.years[1]}"] if study.years else []
    if study.published:
        parts.append("the papers' structures and stochastic formula")
    if study.runs:
        parts.append(f"{study.runs:,} runs, seed {study.seed}, {100 * study.level:g}% intervals")
    else:
        parts.append("deterministic run")
    line = "; ".join(parts)
    return f"{line[0].upper()}{line[1:]}."


def population_error(outcome: Outcome) -> float | None:
    """The largest relative error of the total population over the fitted years."""
    checks = outcome.validation
    total = checks[(checks["variable"] == "population") & (checks["sex"] == "total")]
    return None if total.empty else float(total["max_relative_error"].iloc[0])


def verdict(outcome: Outcome) -> tuple[str, bool] | None:
    """A sentence on the validation, and whether it meets the papers' standard."""
    if (error := population_error(outcome)) is None:
        return None
    passed = error <= _ACCEPTED_ERROR
    sentence = f"Over the fitted years the total population is reproduced within {percent(error)}"
    if not passed:
        return f"{sentence}, which misses the papers' standard of 5%. Check the data first.", False
    return (
        f"{sentence}. That shows the model describes the past; it does not test the forecast.",
        True,
    )


def final_values(outcome: Outcome) -> pd.DataFrame:
    """Each total in the last year of each phase but the validation (or of that, if it is alone)."""
    results = outcome.results
    rows = results[results["age"].isna() & (results["sex"] == "total")]
    if (rows["phase"] != "validation").any():
        rows = rows[rows["phase"] != "validation"]
    last = rows.groupby(["phase", "variable"], sort=False).tail(1)
    if rows["phase"].nunique() > 1 and (last["variable"] == "population").any():
        last = last[last["variable"] == "population"]
    return last[["phase", "variable", "year", "median", "lower", "upper"]].dropna(axis=1, how="all")


def headline(outcome: Outcome) -> dict[str, str]:
    final = final_values(outcome)
    if len(people := final[final["variable"] == "population"]) != 1:
        return {}
    row = people.iloc[0]
    facts = {f"Population on 1 January {row['year']:g}": _people(row["median"])}
    if "lower" in row:
        interval = f"{_people(row['lower'])} to {_people(row['upper'])}"
        facts[f"{100 * outcome.study.level:g}% interval"] = interval
    return facts


def _people(count: float) -> str:
    return f"{count / 1e6:,.2f} million" if count >= 1e6 else cell(count)


def validation_table(outcome: Outcome) -> pd.DataFrame:
    checks = outcome.validation
    columns = {
        "variable": checks["variable"],
        "sex": checks["sex"],
        "R²": checks["r2"].round(5),
        "largest error": checks["max_relative_error"].map(percent),
        "in year": checks["worst_year"].map(cell),
        "mean error": checks["mean_relative_error"].map(percent),
    }
    if outcome.study.runs:
        columns["inside the interval"] = checks["inside_interval"].apply(percent, digits=0)
        columns["years with normal runs (χ²)"] = checks["years_normal"].apply(percent, digits=0)
    return pd.DataFrame(columns)


def rates_table(outcome: Outcome) -> pd.DataFrame:
    rows = []
    for name, entry in outcome.setup.rates.items():
        fits = entry.fits
        doubtful = [fit for fit in fits if not fit.is_sound]
        rows.append(
            {
                "rate": name,
                "template": entry.rate.template,
                "of": ", ".join(variable.expression for variable in entry.rate.variables.values()),
                "R²": min((fit.r2 for fit in fits), default=float("nan")),
                "fit": "not fitted here" if not fits else "doubtful" if doubtful else "sound",
            }
        )
    return pd.DataFrame(rows)


def policy_ranking(policy: PolicyOutcome) -> pd.DataFrame:
    return policy.ranking.assign(wins=policy.ranking["wins"].apply(percent, digits=0))


def summary(outcome: Outcome) -> dict[str, Any]:
    """What `--json` prints."""
    document = {
        "title": outcome.title,
        "rates": {name: rate.template for name, rate in outcome.rates.items()},
        "max_relative_error": population_error(outcome),
        "validation": outcome.validation.to_dict("records"),
        "final": final_values(outcome).to_dict("records"),
        "warnings": list(outcome.warnings),
    }
    if outcome.policy is not None:
        policy = outcome.policy
        document["policy"] = {
            "measure": policy.measure,
            "verdict": policy.verdict,
            "ranking": policy.ranking.to_dict("records"),
        }
    return document


def print_outcome(outcome: Outcome) -> None:
    out = console()
    out.print(outcome.title, style="bold")
    out.print(settings_line(outcome), end="\n\n")
    if not (rates := rates_table(outcome)).empty:
        print_table(rates, "Rates", digits=3)
    if not outcome.validation.empty:
        checks = validation_table(outcome).iloc[:, :7]
        print_table(checks[checks["sex"] == "total"].drop(columns="sex"), "Validation")
    print_table(final_values(outcome).head(_TERMINAL_ROWS), "At the end", digits=4)
    if outcome.policy is not None:
        print_table(policy_ranking(outcome.policy), "Strategies, best first", digits=5)
        out.print(outcome.policy.measure, outcome.policy.verdict)
    if said := verdict(outcome):
        out.print(said[0], style="green" if said[1] else "yellow")
