import numpy as np
import pytest

import fitkit
from fitkit import Require

YEAR = np.arange(1990.0, 2010)
RATE = 1 + 9 * np.exp(-0.04 * (YEAR - 1990)) + np.random.default_rng(0).normal(0, 0.3, 20)
DATA = {"year": YEAR, "rate": RATE}
AHEAD, LATER = {"year": (1990, 2100)}, {"year": np.linspace(1990, 2100, 500)}


def test_a_ranking_keeps_only_curves_that_behave():
    candidates = ["constant", "linear", "quadratic"]
    ranking = fitkit.compare(DATA, candidates=candidates, require=Require(over=AHEAD, minimum=0))
    assert "falls to" in ranking.left_out["linear"]
    assert "at year = 2100" in ranking.left_out["linear"]
    assert all(fit.predict(LATER).min() >= 0 for fit in ranking.fits)
    ranking = fitkit.compare(
        DATA, candidates=candidates[:2], require=Require(over=AHEAD, minimum=0)
    )
    assert any(warning.startswith("linear fits better") for warning in ranking.warnings)


def test_so_does_the_finder():
    require = Require(over=AHEAD, minimum=0, monotone="decreasing")
    ranking = fitkit.find(DATA, max_terms=1, require=require)
    assert ranking.best.r2 > 0.9
    for fit in ranking.fits:
        assert fit.predict(LATER).min() >= 0
        assert np.diff(fit.predict(LATER)).max() <= 1e-12


def test_a_line_held_above_zero_is_the_best_line_through_the_limit():
    fit = fitkit.fit(DATA, template="linear", require=Require(over=AHEAD, minimum=0))
    left = YEAR - 2100
    assert fit.parameters["b"].value == pytest.approx(left @ RATE / (left @ left), rel=1e-4)
    assert 0 <= fit.predict({"year": 2100}) < 1e-3
    assert "held within the limits" in fit.warnings[0]


@pytest.mark.parametrize("monotone", ["increasing", "either"])
def test_a_parabola_held_monotone_peaks_at_the_end(monotone):
    x = np.arange(11.0)
    y = 16 * x - x**2
    fit = fitkit.fit({"x": x, "y": y}, template="quadratic", require=Require(monotone=monotone))
    assert fit.fitted == pytest.approx(
        np.polyval(np.polyfit((x - 10) ** 2, y, 1), (x - 10) ** 2), abs=0.05
    )


def test_a_range_may_be_that_of_a_column_inside_x():
    require = Require(over=AHEAD, monotone="decreasing")
    ranking = fitkit.compare(DATA, x="1/year", candidates="linear", require=require)
    assert ranking.best.parameters["b"].value > 0


def test_a_curve_that_cannot_behave_is_refused():
    with pytest.raises(fitkit.FitError, match="cannot be kept within the limits: it has no value"):
        fitkit.fit(DATA, formula="a + b*log(2050 - year)", require=Require(over=AHEAD))
