"""Regint's own results, as Sanz's thesis prints them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fitkit

DEATH_RATE = Path(__file__).parents[2] / "examples" / "spain" / "DTDEFM.txt"


def test_table_7():
    fit = fitkit.fit(DEATH_RATE, template="linear-cosine", fix={"mu": 0.053338})
    assert fit.n == 15
    assert fit.r2 == pytest.approx(0.392265, abs=1e-6)
    assert fit.s == pytest.approx(0.020325, abs=1e-6)
    assert_allclose(fit.means, [0.925933, 0.998780], atol=1e-6)
    assert fit.ks.statistic == pytest.approx(0.136721, abs=2e-6)
    assert_allclose(fit.c_matrix, [[2127848, 808542672], [808542672, 307260289673]], rtol=1e-3)


def test_table_7_is_a_parabola_in_disguise_and_keeps_every_digit():
    fit = fitkit.fit(DEATH_RATE, template="linear-cosine", fix={"mu": 0.053338})
    assert fit.is_degenerate
    assert "Use `quadratic`" in fit.warnings[0]
    assert fitkit.fit(DEATH_RATE, template="quadratic").r2 == pytest.approx(fit.r2, abs=1e-5)
    a, b, c, mu = (found["value"] for found in fit.to_dict()["parameters"].values())
    hdi = fit.x[0]
    assert_allclose(a + b * hdi + c * np.cos(mu * hdi), fit.fitted, rtol=1e-10)


def test_the_alias_of_table_7_is_named_if_forced_and_never_found():
    forced = fitkit.fit(DEATH_RATE, template="linear-cosine", fix={"mu": 327})
    assert forced.r2 > 0.75
    assert forced.is_aliased
    assert "aliased" in forced.verdict
    free = fitkit.fit(DEATH_RATE, template="linear-cosine")
    assert not free.is_aliased
    assert 0.392 < free.r2 < 0.7
    assert fitkit.compare(DEATH_RATE).best.template == "linear"
    assert fitkit.find(DEATH_RATE).best.template == "linear"


def noise(n):
    """The means and C do not depend on y."""
    return np.random.default_rng(0).normal(size=n)


def test_table_1():
    # The table prints the first slope as 2.3527; the model that was run has 2.33527.
    fit = fitkit.fit(
        {"t": np.arange(1998, 2010), "rate": noise(12)},
        formula="a + b/(1 + 1317.96*exp(2.33527*(1998 - t)))"
        " + c/(1 + 4.40147*exp(1.10158*(2005 - t)))",
    )
    assert_allclose(fit.means, [0.701929, 0.265087], atol=1e-6)
    assert_allclose(fit.c_matrix, [[0.681399, -0.441848], [-0.441848, 0.973286]], atol=1e-5)


def test_female_immigration_by_age():
    centres = [61, 41, 22, 17, 4]
    steepness = [0.00857168585030147, 0.0053143925561924795, 0.006347302097484797]
    steepness += [0.10545379563269001, 0.033791027961181976]
    fix = {f"mu{k}": mu for k, mu in enumerate(centres, 1)}
    fix |= {f"w{k}": (2 * beta) ** -0.5 for k, beta in enumerate(steepness, 1)}
    fit = fitkit.fit({"i1": np.arange(1, 101), "rate": noise(100)}, template="gaussian-5", fix=fix)
    assert_allclose(fit.means, [0.191444, 0.243132, 0.220766, 0.054581, 0.078992], atol=1e-6)
    assert_allclose(fit.c_matrix[0], [0.129688, 0.011919, 0.050968, -0.002246, 0.041591], atol=1e-6)
