"""The wide version of the coverage trials is benchmarks/coverage_of_intervals.py."""

import lmfit
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import chi2

import fitkit

X = np.arange(15.0)
ERRORS = np.random.default_rng(0).normal(size=15)


def test_for_a_line_profile_and_bootstrap_give_students_intervals():
    fit = fitkit.fit({"x": X, "y": X + ERRORS}, template="linear")
    wanted = sm.OLS(X + ERRORS, sm.add_constant(X)).fit().conf_int(0.1)
    assert_allclose(list(fit.profile_intervals(0.9).values()), wanted, rtol=1e-4)
    drawn = fit.bootstrap_intervals(0.9, samples=400)
    assert_allclose(np.diff(list(drawn.values())), np.diff(wanted), rtol=0.15)
    assert fit.bootstrap_intervals(samples=20) == fit.bootstrap_intervals(samples=20)


def test_a_lopsided_profile_matches_lmfit():
    y = 1 + 3 * np.exp(-0.3 * X) + 0.3 * ERRORS
    fit = fitkit.fit({"x": X, "y": y}, formula="a + b*exp(r*x)")
    peer = lmfit.Model(lambda x, a, b, r: a + b * np.exp(r * x)).fit(y, x=X, a=1, b=3, r=-0.3)
    for name, ends in fit.profile_intervals().items():
        low, _, high = peer.conf_interval(sigmas=[0.95], p_names=[name])[name]
        assert ends == pytest.approx((low[1], high[1]), rel=2e-3)


def test_a_poisson_profile_ends_where_the_deviance_has_risen_by_chi_square():
    fit = fitkit.fit({"x": X[:4], "deaths": [1, 0, 3, 2]}, template="constant", exposure="100")
    for expected in 400 * np.array(fit.profile_intervals()["a"]):
        assert 2 * (6 * np.log(6 / expected) - 6 + expected) == pytest.approx(
            chi2.ppf(0.95, 1), 1e-3
        )


def test_a_robust_fit_has_no_profile():
    with pytest.raises(fitkit.FitError, match="use bootstrap"):
        fitkit.fit({"x": X, "y": X + ERRORS}, template="linear", loss="huber").profile_intervals()


@pytest.mark.parametrize(
    ("template", "curve"),
    [("linear", lambda x: 0.1 * x), ("exponential", lambda x: 1 + 3 * np.exp(-0.3 * x))],
)
def test_prediction_intervals_cover_95_percent(template, curve):
    generator, shares = np.random.default_rng(1), []
    for _ in range(150):
        y, at = curve(X) + generator.normal(0, 0.05, 15), generator.uniform(0, 14, 300)
        lower, upper = fitkit.fit({"x": X, "y": y}, template=template).band(at)
        new = curve(at) + generator.normal(0, 0.05, 300)
        shares.append(np.mean((lower <= new) & (new <= upper)))
    assert 0.93 <= np.mean(shares) <= 0.97
