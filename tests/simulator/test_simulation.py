import numpy as np
import pytest

from fitkit.simulator.model import Model, Output, constant
from fitkit.simulator.simulation import STATISTICS, simulate_model


@pytest.mark.parametrize("runs", [2, 3, 41, 1000])
@pytest.mark.parametrize("level", [0.01, 0.8, 0.999])
def test_the_summary_of_the_runs_is_numpy_s(runs, level):
    values = np.random.default_rng(runs).lognormal(size=(4, runs)).round(1)
    model = Model("draws", [constant("x", values.copy())], [Output("x")])
    table = simulate_model(model, start=0, steps=1, runs=runs, level=level).table
    quantiles = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1)
    expected = np.vstack([values.mean(axis=1), values.std(axis=1, ddof=1), quantiles]).T
    assert table[STATISTICS].to_numpy() == pytest.approx(expected)
    assert (model["x"].compute() == values).all()
