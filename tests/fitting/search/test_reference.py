"""The search on public data: certified regressions, the best known fits, and the laws."""

import numpy as np
import pandas as pd
import pytest

import fitkit
from benchmarks import nist
from fitkit.fitting.catalogue import get_template
from fitkit.formula import evaluate


def test_the_best_known_fits_are_reached(reference):
    points = pd.read_csv(reference / "cases/series.csv").groupby("case")
    missed = [
        case
        for case, template, sse in pd.read_csv(reference / "cases/best_known.csv").to_numpy()
        if fitkit.fit(points.get_group(case), y="y", x="x", template=template).sse > 1.01 * sse
    ]
    assert len(missed) <= 1, missed


def test_nists_nonlinear_regressions(reference):
    cases = [
        nist.nonlinear_case(path) for path in (reference / "data/nist/nonlinear").glob("*.dat")
    ]
    assert len(cases) == 27
    for case in cases:
        for start in case.starts:
            values, errors, _ = nist.with_fitkit(case, start)
            assert values >= 6, case.name
            assert errors >= 4 or case.name == "Lanczos1", case.name
    assert sum(nist.reaches(nist.with_fitkit(case, None)[2], case) for case in cases) >= 25


def test_nists_linear_regressions(reference):
    cases = [nist.linear_case(path) for path in (reference / "data/nist/linear").glob("*.dat")]
    assert len(cases) == 11
    assert [case.name for case in cases if min(nist.with_fitkit(case, None)[:2]) < 5] == []


@pytest.fixture(scope="module")
def men(reference):
    """Spain's men by year and age."""
    people, flows = (
        pd.read_csv(reference / "data/spain" / name, dtype={"age": str})
        for name in ("population_deaths.csv.gz", "migration.csv")
    )
    both = people.merge(flows, how="left").query("sex == 'male'")
    return both.assign(age=pd.to_numeric(both.age, errors="coerce"))


@pytest.mark.parametrize(
    ("law", "first", "last"),
    [
        ("gompertz", 45, 90),
        ("makeham", 25, 95),
        ("weibull", 60, 95),
        ("kannisto", 80, 100),
        ("beard", 60, 100),
        ("perks", 30, 100),
        ("siler", 0, 100),
        ("thiele", 0, 100),
        ("heligman-pollard", 0, 100),
    ],
)
def test_a_law_of_mortality_expects_the_deaths_that_happened(men, law, first, last):
    rows = men.query(f"year == 1990 and {first} <= age <= {last}")
    found = fitkit.fit(rows, y="deaths", x="age", exposure="exposure", template=law)
    values = {name: parameter.value for name, parameter in found.parameters.items()}
    curve = evaluate(get_template(law).expression, values | {"x": rows.age.to_numpy()})
    expected = curve * rows.exposure
    assert expected.sum() == pytest.approx(rows.deaths.sum(), rel=0.003)
    assert np.abs(expected - rows.deaths).sum() < 0.08 * rows.deaths.sum()


@pytest.mark.parametrize(
    "law", ["hadwiger", "hadwiger-mixture", "gamma", "beta", "peristera-kostaki"]
)
def test_a_law_of_fertility_follows_a_real_schedule(reference, law):
    rows = pd.read_csv(reference / "data/europe/fertility.csv.gz")
    rows = rows.query("country == 'BEL' and year == 2005")
    assert fitkit.fit(rows, y="fertility_rate", x="age", template=law).r2 > 0.98


def test_each_larger_rogers_castro_schedule_fits_no_worse_and_keeps_its_peaks_apart(men):
    rows = men.query("year == 2006 and 1 <= age <= 90")
    fits = {
        size: fitkit.fit(rows, y="immigrants/population", x="age", template=f"rogers-castro-{size}")
        for size in (7, 9, 11, 13)
    }
    assert fits[7].r2 > 0.97
    for small, large in ((7, 9), (7, 11), (9, 13), (11, 13)):
        assert fits[large].sse <= 1.0001 * fits[small].sse
    p = {name: parameter.value for name, parameter in fits[11].parameters.items()}
    work, retirement = (
        p[f"mu{k}"] - np.log(p[f"alpha{k}"] / p[f"lambda{k}"]) / p[f"lambda{k}"] for k in (2, 3)
    )
    assert 20 < work < 30 < retirement
