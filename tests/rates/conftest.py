import numpy as np
import pytest

from fitkit.fitting.single import fit
from fitkit.rates.piece import Piece
from fitkit.rates.rate import Rate, RateVariable

HDI = np.array([933, 934, 935, 911, 894, 899, 908, 913, 918, 922, 928, 938, 949, 952, 955]) / 1000


def _fitted(columns, truth, noise, **options):
    y = truth + noise * np.random.default_rng(1).standard_normal(len(truth))
    return fit({**columns, "y": y}, y="y", **options).to_rate("rate", "per person"), columns


def _cases():
    years, ages = np.arange(1990.0, 2020), np.arange(0.0, 80)
    return {
        "line": lambda: _fitted({"year": years}, 1e-5 * years, 1e-5, template="linear"),
        "constant": lambda: _fitted({"year": years}, 0 * years + 3, 0.1, template="constant"),
        "degenerate": lambda: _fitted(
            {"hdi": HDI}, 0.82 - HDI / 50, 0.02, template="linear-cosine", fix={"mu": 0.053338}
        ),
        "logistic": lambda: _fitted(
            {"year": years}, 1 + 2 / (1 + np.exp(2004 - years)), 0.05, template="logistic-1"
        ),
        "gaussians": lambda: _fitted(
            {"age": ages},
            2 + 5 * np.exp(-((ages - 25) ** 2) / 90) - np.exp(-((ages - 60) ** 2) / 50),
            0.05,
            template="gaussian-2",
        ),
        "piecewise": lambda: _fitted(
            {"age": ages},
            np.where(ages < 30, 1 + ages, 90 - ages),
            0.5,
            template="piecewise-linear",
        ),
        "product": lambda: _fitted(
            {"A": HDI, "Índice (%)": HDI[::-1]},
            2 * HDI * HDI[::-1],
            0.01,
            x="A*`Índice (%)`",
            template="linear",
        ),
        "log": lambda: _fitted(
            {"age": ages}, np.exp(ages / 10 - 9), 1e-6, template="gompertz", scale="log"
        ),
        "choices": lambda: _fitted(
            {"age": ages},
            1 + np.minimum(ages, 30) + 4 * (ages > 50),
            0.1,
            formula="a + b*min(age, 30) + c*(age > 50)",
        ),
    }


@pytest.fixture(scope="session", params=list(_cases()))
def fitted(request):
    """A rate of each kind, with the columns that it was fitted on."""
    return _cases()[request.param]()


@pytest.fixture
def line():
    """y = 1 + 2x from ten points with mean 5, Sxx = 50 and s = 0.5."""
    piece = Piece(
        formula="a + b*x",
        parameters={"a": 1, "b": 2},
        n=10,
        s=0.5,
        transforms=("x",),
        means=(5,),
        c_matrix=((0.02,),),
    )
    variable = RateVariable(expression="year", low=1, high=9)
    return Rate(name="line", unit="percent", variables={"x": variable}, pieces=(piece,))
