import numpy as np
import pytest

import fitkit

X = np.linspace(0, 10, 40)
ERRORS = np.random.default_rng(4).normal(size=40)


def fitted(y, x=X, **options):
    return fitkit.fit({"x": x, "y": y}, **options)


def test_a_sound_fit_has_no_warning():
    fit = fitted(1 + 2 * np.exp(-0.5 * (X - 4) ** 2) + 0.05 * ERRORS, template="gaussian-1")
    assert fit.verdict.startswith("The fit is sound")
    assert fit.warnings == ()


def test_powers_of_calendar_years_are_not_called_degenerate():
    assert fitted((X - 4) ** 2 + ERRORS, x=X + 1995, template="quadratic").is_sound


@pytest.mark.parametrize(
    ("y", "template", "fix", "simpler"),
    [
        (X, "exponential", {"r": 1e-4}, "linear"),
        ((X - 4) ** 2, "gaussian-1", {"w1": 400}, "quadratic"),
        (np.exp(0.4 * X), "logistic-1", {"mu1": 35}, "exponential"),
    ],
)
def test_a_degenerate_fit_names_its_simpler_equivalent(y, template, fix, simpler):
    y = y + 0.1 * ERRORS
    fit = fitted(y, template=template, fix=fix)
    assert fit.is_degenerate
    assert f"Use `{simpler}`" in fit.warnings[0]
    assert fitted(y, template=simpler).sse < 1.02 * fit.sse


def test_redundant_parameters_have_unknown_errors_and_the_rest_keep_theirs():
    fit = fitted(1 + X + ERRORS, formula="a + b*c*x")
    assert not fit.is_identifiable
    assert "b and c" in fit.warnings[0]
    assert fit.parameters["b"].stderr is None
    line = fitted(1 + X + ERRORS, template="linear")
    assert fit.parameters["a"].stderr == pytest.approx(line.parameters["a"].stderr)


def test_residuals_with_a_pattern_are_noticed_in_any_order_of_the_rows():
    rows = np.random.default_rng(0).permutation(40)
    fit = fitted((X**2 + ERRORS)[rows], x=X[rows], template="linear")
    assert fit.has_independent_residuals is False
    assert "pattern" in fit.verdict


def test_an_outlier_is_named_by_its_x():
    fit = fitted(X + 0.1 * ERRORS + 5 * (X == 10), template="linear")
    assert fit.has_normal_residuals is False
    assert "leans on x = 10" in fit.verdict


def test_noise_explains_nothing():
    assert "no more than chance" in fitted(ERRORS, template="linear").verdict


def test_a_parameter_for_each_point_leaves_the_uncertainty_unknown():
    fit = fitted([1, 3], x=[0, 1], template="linear")
    assert fit.s is None
    assert [p.stderr for p in fit.parameters.values()] == [None, None]
    assert "uncertainty is unknown" in fit.warnings[0]


def test_sound_residuals_seldom_fail():
    generator = np.random.default_rng(5)
    fits = [fitted(X + generator.normal(size=40), template="linear") for _ in range(200)]
    assert np.mean([fit.has_normal_residuals for fit in fits]) >= 0.92
    assert np.mean([fit.has_independent_residuals for fit in fits]) >= 0.92
