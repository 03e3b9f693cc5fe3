"""Estimates, standard errors and criteria, against statsmodels, SciPy and lmfit."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit, minimize

import fitkit

X = np.linspace(1, 9, 30)
DESIGN = np.vander(X, 3, increasing=True)
ERRORS = np.random.default_rng(1).normal(size=30)
Y = 2 + 0.5 * X - 0.1 * X**2 + 0.2 * ERRORS
AGE = np.arange(40.0, 90)


def values(fit):
    return [p.value for p in fit.parameters.values() if not p.is_fixed]


def errors(fit):
    return [p.stderr for p in fit.parameters.values() if not p.is_fixed]


def agree(fit, peer, rtol=1e-6):
    assert_allclose(values(fit), peer.params, rtol=rtol)
    assert_allclose(errors(fit), peer.bse, rtol=rtol)


@pytest.mark.parametrize("sigma", [None, "sd"])
def test_least_squares(sigma):
    sd = 0.1 + X / 20 if sigma else np.ones(30)
    fit = fitkit.fit({"x": X, "y": Y, "sd": sd}, y="y", template="quadratic", sigma=sigma)
    peer = sm.WLS(Y, DESIGN, weights=sd**-2).fit()
    agree(fit, peer)
    assert (fit.r2, fit.adjusted_r2) == pytest.approx((peer.rsquared, peer.rsquared_adj))
    assert fit.sse == pytest.approx(peer.ssr)
    # statsmodels does not count the variance of the noise as a parameter.
    assert fit.aicc == pytest.approx(peer.aic + 2 + 2 * 4 * 5 / (30 - 5))
    assert fit.bic == pytest.approx(peer.bic + np.log(30))
    assert fit.max_relative_error == pytest.approx(np.abs(peer.resid / Y).max())
    # Regint's s(x) is the standard error of a new point of average weight.
    new = peer.get_prediction(DESIGN, weights=np.mean(sd**-2))
    assert_allclose(fit.to_rate().spread({"x": X}), new.se_obs, rtol=1e-8)


def test_several_x_make_one_linear_regression():
    fit = fitkit.fit({"u": X, "v": X**2, "y": Y}, template="linear")
    agree(fit, sm.OLS(Y, DESIGN).fit())


def test_the_log_scale_is_a_regression_of_log_y():
    rate = 2e-5 * np.exp(0.1 * AGE + np.random.default_rng(2).normal(0, 0.05, 50))
    fit = fitkit.fit({"age": AGE, "rate": rate}, template="gompertz", scale="log")
    peer = sm.OLS(np.log(rate), sm.add_constant(AGE)).fit()
    a = np.exp(peer.params[0])
    assert_allclose(values(fit), [a, peer.params[1]], rtol=1e-6)
    assert_allclose(errors(fit), peer.bse * [a, 1], rtol=1e-5)
    assert (fit.r2, fit.s) == pytest.approx((peer.rsquared, peer.scale**0.5))
    wanted = np.exp(peer.get_prediction().conf_int(obs=True)).T
    assert_allclose(fit.band(AGE), wanted, rtol=1e-6)


@pytest.mark.parametrize("extra_spread", [0, 0.2])
def test_counts_are_a_poisson_regression_and_widen_when_overdispersed(extra_spread):
    generator, exposure = np.random.default_rng(3), np.linspace(3e4, 5e3, 50)
    rate = 2e-5 * np.exp(0.1 * AGE + extra_spread * generator.normal(size=50))
    deaths = generator.poisson(rate * exposure)
    data = {"age": AGE, "deaths": deaths, "people": exposure}
    fit = fitkit.fit(data, formula="exp(a + b*age)", exposure="people")
    model = sm.GLM(deaths, sm.add_constant(AGE), sm.families.Poisson(), exposure=exposure)
    agree(fit, model.fit(scale="X2" if extra_spread else None), rtol=1e-5)
    plain = model.fit()
    assert fit.sse == pytest.approx(plain.deviance)
    assert fit.r2 == pytest.approx(1 - plain.deviance / plain.null_deviance)
    assert any("Poisson's law" in warning for warning in fit.warnings) == bool(extra_spread)
    assert fit.s is None
    assert "do not apply" in fit.notes[0]


def test_hubers_loss_ignores_an_outlier():
    y = Y + 5 * (np.arange(30) == 12)
    fit = fitkit.fit({"x": X, "y": y}, template="quadratic", loss="huber")
    peer = sm.RLM(y, DESIGN, sm.robust.norms.HuberT()).fit()
    assert_allclose(values(fit), peer.params, atol=0.1 * peer.bse.min(), rtol=0.01)
    assert_allclose(errors(fit), peer.bse, rtol=0.1)
    assert fit.s < 0.3 < fitkit.fit({"x": X, "y": y}, template="quadratic").s


def test_an_equality_is_a_constrained_regression():
    fit = fitkit.fit({"x": X, "y": Y}, template="quadratic", constraints="b + 4*c == 0")
    peer = sm.OLS(Y, np.column_stack([np.ones(30), X**2 - 4 * X])).fit()
    assert_allclose(values(fit), peer.params[[0, 1, 1]] * [1, -4, 1], rtol=1e-6)
    assert_allclose(errors(fit), peer.bse[[0, 1, 1]] * [1, 4, 1], rtol=1e-6)
    assert_allclose(fit.to_rate().spread({"x": X}), peer.get_prediction().se_obs, rtol=1e-6)


def test_a_parameter_at_its_bound_has_no_standard_error():
    fit = fitkit.fit({"x": X, "y": Y}, template="quadratic", bounds={"c": (0, None)})
    assert fit.parameters["c"].is_at_bound
    assert fit.parameters["c"].stderr is None
    assert fit.sse == pytest.approx(sm.OLS(Y, DESIGN[:, :2]).fit().ssr)
    assert "the bound that you set" in " ".join(fit.warnings)


def test_nonlinear_errors_match_scipy_and_lmfit():
    def bump(x, a, b, mu, w):
        return a + b * np.exp(-0.5 * ((x - mu) / w) ** 2)

    y = bump(X, 1, 3, 4, 1.2) + 0.1 * ERRORS
    fit = fitkit.fit({"x": X, "y": y}, template="gaussian-1")
    best, covariance = curve_fit(bump, X, y, [1, 3, 4, 1], xtol=1e-13, ftol=1e-13)
    assert_allclose(values(fit), best, rtol=1e-6)
    assert_allclose(errors(fit), np.sqrt(np.diag(covariance)), rtol=1e-4)
    handed = fit.to_lmfit()
    assert handed.chisqr == pytest.approx(fit.sse)
    assert_allclose(errors(fit), [p.stderr for p in handed.params.values()], rtol=1e-4)
    # Regint's s counts the transforms, and not the parameters inside them.
    assert fit.s == pytest.approx((fit.sse / (30 - 2)) ** 0.5)


def test_each_piece_has_its_own_noise():
    y = np.where(X < 5, X + 0.01 * ERRORS, 20 - X + 0.5 * ERRORS)
    fit = fitkit.fit({"x": X, "y": y}, template="piecewise-linear")
    for piece, rows in zip(fit.to_dict()["pieces"], (X < 5, X >= 5), strict=True):
        assert piece["s"] == pytest.approx(sm.OLS(y[rows], DESIGN[rows, :2]).fit().scale ** 0.5)


@settings(max_examples=12)
@given(st.sampled_from([0, 1990, -50]), st.integers(-8, 8), st.integers(0, 99))
def test_units_and_row_order_change_no_verdict(origin, exponent, seed):
    y = 1 + 3 * np.exp(-0.5 * X) + 0.03 * ERRORS
    plain = fitkit.fit({"x": X, "y": y}, template="exponential")
    rows, unit = np.random.default_rng(seed).permutation(30), 10.0**exponent
    moved = fitkit.fit({"x": X[rows] + origin, "y": unit * y[rows]}, template="exponential")
    assert (moved.r2, moved.s / unit) == pytest.approx((plain.r2, plain.s))
    assert moved.parameters["r"].stderr == pytest.approx(plain.parameters["r"].stderr, rel=1e-4)
    assert moved.ks.statistic == pytest.approx(plain.ks.statistic, rel=1e-4)
    assert moved.runs == plain.runs
    assert moved.verdict.split("leans")[0] == plain.verdict.split("leans")[0]


def test_a_poisson_line_whose_first_guess_is_negative_reaches_the_least_deviance():
    exposure = np.round(1e5 * np.exp(-(AGE - 40) / 25))
    deaths = np.random.default_rng(0).poisson(exposure * 2e-5 * np.exp(0.11 * AGE))

    def deviance(ends):
        expected = exposure * np.interp(AGE, AGE[[0, -1]], np.exp(ends))
        return 2 * np.sum(deaths * np.log(deaths / expected) - deaths + expected)

    table = {"age": AGE, "exposure": exposure, "deaths": deaths}
    fit = fitkit.fit(table, exposure="exposure", template="linear")
    assert fit.sse == pytest.approx(minimize(deviance, [-5, -3], method="Nelder-Mead").fun)
