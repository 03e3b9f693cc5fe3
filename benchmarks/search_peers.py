"""lmfit and pyeq3 on a constant plus Gaussians or logistics, written without fitkit."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
from search_series import Series

SHAPES = {"gaussian": lambda z: np.exp(-0.5 * z * z), "logistic": lambda z: 1 / (1 + np.exp(-z))}


def residuals(values: np.ndarray, series: Series) -> np.ndarray:
    """`values` holds the constant, then each term's height, centre and width."""
    heights, centres, widths = np.reshape(values[1:], (-1, 3)).T
    with np.errstate(all="ignore"):
        terms = SHAPES[series.shape]((series.x[:, None] - centres) / widths)
    return values[0] + terms @ heights - series.y


def lmfit_restarts(series: Series, seed: int = 0) -> Iterator[tuple[float, float]]:
    """For ever: the SSE that lmfit reaches from a random start, and the CPU seconds it took.

    It is told the ranges that define the best known fits, and its starts are drawn within them.
    A run is cut at a tenth of lmfit's own limit, since a new start pays better than a long crawl.
    """
    import lmfit

    rng = np.random.default_rng(seed)
    x, y = series.x, series.y
    narrowest, widest, most = np.median(np.diff(x)) / 2, np.ptp(x), 30 * y.std()
    while True:
        began = time.process_time()
        start = lmfit.Parameters()
        start.add("a", y.mean())
        for k in range(series.terms):
            start.add(f"b{k}", rng.normal(0, y.std()), min=-most, max=most)
            start.add(f"mu{k}", rng.uniform(x.min(), x.max()), min=x.min(), max=x.max())
            width = narrowest * (widest / narrowest) ** rng.random()
            start.add(f"w{k}", width, min=narrowest, max=widest)
        with warnings.catch_warnings(action="ignore"):
            found = lmfit.minimize(
                lambda p: residuals(np.array([one.value for one in p.values()]), series),
                start,
                max_nfev=200 * (len(start) + 1),
                calc_covar=False,
            )
        yield float(found.residual @ found.residual), time.process_time() - began


def with_pyeq3(series: Series) -> tuple[float, float]:
    """The SSE and CPU seconds of pyeq3's own search, which takes no ranges for a user's formula."""
    import pyeq3

    term = {"gaussian": "b#*exp(-0.5*((X - m#)/w#)**2)", "logistic": "b#/(1 + exp((m# - X)/w#))"}
    terms = [term[series.shape].replace("#", letter) for letter in "ABCDE"[: series.terms]]
    rows = "\n".join(f"{x} {y}" for x, y in zip(series.x, series.y, strict=True))
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        model = pyeq3.Models_2D.UserDefinedFunction.UserDefinedFunction(
            "SSQABS", "Default", " + ".join(["a", *terms])
        )
        pyeq3.dataConvertorService().ConvertAndSortColumnarASCII(rows, model, False)
        sse = model.CalculateAllDataFittingTarget(model.Solve())
    return float(sse), time.process_time() - began
