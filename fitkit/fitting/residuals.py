"""Tests of residuals: are they normal, are they independent, does one point steer the fit?"""

import warnings
from dataclasses import dataclass

import numpy as np

from fitkit.arrays import Array

# The chance that sound residuals fail a verdict, shared among the tests behind it.
LEVEL = 0.05


@dataclass(frozen=True)
class ResidualTest:
    """A statistic and its p-value, each NaN where the residuals are too few or all alike."""

    statistic: float = np.nan
    p_value: float = np.nan


def kolmogorov_smirnov(residuals: Array) -> ResidualTest:
    """The papers' distance, with Lilliefors' p-value, which allows for the estimated spread."""
    if len(residuals) < 4 or not np.ptp(residuals):
        return ResidualTest()
    from statsmodels.stats.diagnostic import lilliefors

    return ResidualTest(*map(float, lilliefors(_unit(residuals))))


def shapiro_wilk(residuals: Array) -> ResidualTest:
    if len(residuals) < 4 or not np.ptp(residuals):
        return ResidualTest()
    from scipy.stats import shapiro

    with warnings.catch_warnings():
        # Past 5,000 points the p-value is approximate, which the manual says.
        warnings.filterwarnings("ignore", message=".*N > 5000")
        return ResidualTest(*map(float, shapiro(_unit(residuals))))


def durbin_watson(residuals: Array) -> float:
    if len(residuals) < 3 or not residuals.any():
        return np.nan
    unit = _unit(residuals)
    return float(np.sum(np.diff(unit) ** 2) / (unit @ unit))


def runs_test(residuals: Array) -> ResidualTest:
    """The number of runs of one sign, with Wald and Wolfowitz's exact two-sided p-value."""
    from scipy.special import gammaln

    above = residuals[residuals != 0] > 0
    up, down = int(above.sum()), int((~above).sum())
    if not up or not down:
        return ResidualTest()

    def log_choose(n: int, k: Array | int) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    counts = np.arange(2, 2 * min(up, down) + 2)
    fewer, more = counts // 2 - 1.0, (counts + 1) // 2 - 1.0
    chances = sum(
        np.exp(log_choose(up - 1, a) + log_choose(down - 1, b) - log_choose(up + down, up))
        for a, b in ((fewer, more), (more, fewer))
    )
    runs = 1 + int(np.count_nonzero(np.diff(above)))
    tail = min(np.sum(chances, where=counts <= runs), np.sum(chances, where=counts >= runs))
    return ResidualTest(float(runs), min(1.0, 2 * float(tail)))


def serial_p_value(residuals: Array) -> float:
    """The large-sample p-value of Durbin–Watson, against neighbours that move together."""
    from scipy.special import ndtr

    return float(ndtr((durbin_watson(residuals) - 2) * np.sqrt(len(residuals)) / 2))


def passes(*p_values: float) -> bool | None:
    """Whether no test rejects, by Bonferroni's rule; None if none could be made."""
    known = [p for p in p_values if not np.isnan(p)]
    return min(known) >= LEVEL / len(known) if known else None


def influential_rows(residuals: Array, leverage: Array, rank: int) -> tuple[int, ...]:
    """Points with Cook's distance above 1, and outliers with one above 4/n."""
    from scipy.special import stdtrit

    n = len(residuals)
    if n - rank < 2 or not rank or not residuals.any():
        return ()
    unit, spare = _unit(residuals), np.maximum(1 - leverage, 1e-12)
    studentised = unit**2 / (unit @ unit / (n - rank) * spare)
    cook = studentised * leverage / (spare * rank)
    # Bonferroni's bound on the externally studentised residual, written for the internal one.
    bound = stdtrit(n - rank - 1, LEVEL / (2 * n)) ** 2
    outlying = studentised > bound * (n - rank) / (n - rank - 1 + bound)
    decides_alone = leverage > 1 - 1e-9
    return tuple(np.flatnonzero((cook > 1) | (outlying & (cook > 4 / n)) | decides_alone).tolist())


def _unit(residuals: Array) -> Array:
    """Rescaled, since the libraries take a range under 1e-19 for no range at all."""
    return residuals / np.abs(residuals).max()
