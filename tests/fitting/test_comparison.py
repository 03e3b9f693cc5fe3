import numpy as np
import pytest

import fitkit
from fitkit.fitting.catalogue import catalogue

X = np.arange(20.0)
Y = 1 + 0.3 * X + 0.05 * X**2 + np.random.default_rng(0).normal(0, 0.3, 20)
DATA = {"x": X, "y": Y}
DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}


def scores(criterion, data=DATA):
    ranking = fitkit.compare(data, x="x", candidates=list(DEGREES), criterion=criterion)
    return {entry.name: entry.score for entry in ranking.entries}


def test_every_template_is_ranked_collapsed_or_left_out_with_a_reason():
    age = np.arange(15.0, 50, 2)
    rate = 0.1 * np.exp(-0.5 * ((age - 30) / 5) ** 2)
    rate += np.random.default_rng(1).normal(0.01, 0.001, len(age))
    ranking = fitkit.compare({"age": age, "rate": rate}, effort=0.3)
    assert ranking.best.template == "gaussian-1"
    ranked = [name for entry in ranking.entries for name in (entry.name, *entry.equivalents)]
    assert sorted([*ranked, *ranking.left_out]) == sorted(catalogue())
    assert all(ranking.left_out.values())
    assert ranking.table["score"].is_monotonic_increasing
    assert ranking.table["weight"].sum() == pytest.approx(1)


def test_akaike_weights_follow_the_scores():
    first, second, _ = fitkit.compare(DATA, candidates=list(DEGREES), criterion="bic").entries
    assert first.weight / second.weight == pytest.approx(
        np.exp((second.fit.bic - first.fit.bic) / 2)
    )


def test_leaving_one_out_matches_refitting():
    def error(degree, row):
        return Y[row] - np.polyval(np.polyfit(np.delete(X, row), np.delete(Y, row), degree), X[row])

    squares = {name: [error(d, row) ** 2 for row in range(20)] for name, d in DEGREES.items()}
    assert scores("loo") == pytest.approx({k: np.mean(v) ** 0.5 for k, v in squares.items()})


def test_a_rolling_origin_forecasts_from_the_past_in_any_order_of_the_rows():
    def errors(degree, cut):
        return Y[cut : cut + 2] - np.polyval(np.polyfit(X[:cut], Y[:cut], degree), X[cut : cut + 2])

    wanted = {
        name: np.mean([errors(degree, cut) ** 2 for cut in range(10, 20, 2)]) ** 0.5
        for name, degree in DEGREES.items()
    }
    assert scores("rolling") == pytest.approx(wanted)
    assert scores("rolling", {"x": X[::-1], "y": Y[::-1]}) == pytest.approx(wanted)


def test_the_same_curve_is_ranked_once():
    ranking = fitkit.compare(DATA, candidates=["quadratic", "p + q*(x - r)^2", "linear"])
    assert len(ranking.entries) == 2
    assert len(ranking.entries[0].equivalents) == 1


def test_a_flat_rate_is_allowed_where_the_constant_is_named():
    flat = {"x": X, "y": np.zeros(20)}
    assert fitkit.compare(flat, candidates=["linear", "constant"]).best.template == "constant"
    with pytest.raises(fitkit.FitError, match="is constant"):
        fitkit.compare(flat)


def test_pure_noise_gets_a_constant_or_a_line():
    generator, years = np.random.default_rng(2), np.arange(1994, 2009)
    chosen = [
        fitkit.compare({"year": years, "y": generator.normal(size=15)}, effort=0.3).best.template
        for _ in range(6)
    ]
    assert set(chosen) <= {"constant", "linear"}
