"""What a curve must do over the range where it will be used."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fitkit.arrays import Array
from fitkit.errors import FitError
from fitkit.fitting.problem import Problem
from fitkit.fitting.series import Series, label
from fitkit.formula import Expr, evaluate, names

Direction = Literal["increasing", "decreasing", "either"]

_POINTS_ON_A_LINE, _POINTS = 2001, 40_000


@dataclass(frozen=True, kw_only=True)
class Require:
    """Limits on a curve. It must also be finite throughout."""

    # From an x, or a column that an x reads, to its range. Others keep the range of the data.
    over: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    minimum: float | None = None
    maximum: float | None = None
    # Along the first x that `over` names.
    monotone: Direction | None = None

    def __post_init__(self) -> None:
        if self.monotone not in (None, "increasing", "decreasing", "either"):
            raise FitError(f"Monotone is increasing, decreasing or either, not {self.monotone!r}.")
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise FitError(f"The minimum {self.minimum:g} is above the maximum {self.maximum:g}.")
        for name, (low, high) in self.over.items():
            if not (math.isfinite(low) and math.isfinite(high) and low <= high):
                raise FitError(f"The range of {name} must run upwards, not {low:g} to {high:g}.")


def breach(require: Require, problem: Problem, values: Mapping[str, float]) -> str | None:
    """How the curve fails the requirement, if it does."""
    over = {problem.series.resolve(name): span for name, span in require.over.items()}
    variables = problem.variables
    spans = {name: _span(x, over, problem.series) for name, x in variables.items()}
    grid = _grid(spans)
    h = evaluate(problem.template.expression, {**grid, **values})
    h = h + np.zeros(np.broadcast_shapes(*(axis.shape for axis in grid.values())))

    def at(position: int | np.integer) -> str:
        places = (np.broadcast_to(grid[name], h.shape).flat[int(position)] for name in variables)
        pairs = zip(variables.values(), places, strict=True)
        return ", ".join(f"{label(x)} = {place:.6g}" for x, place in pairs)

    if not np.isfinite(h).all():
        return f"it has no value at {at(np.argmin(np.isfinite(h)))}"
    slack = 1e-12 * np.abs(problem.series.observed).max()
    if require.minimum is not None and h.min() < require.minimum - slack:
        return f"it falls to {h.min():.4g} at {at(h.argmin())}, below {require.minimum:g}"
    if require.maximum is not None and h.max() > require.maximum + slack:
        return f"it rises to {h.max():.4g} at {at(h.argmax())}, above {require.maximum:g}"
    leading = next(iter(over or problem.series.x.values()), None)
    along = [i for i, x in enumerate(variables.values()) if leading and _reads(x, leading)]
    if require.monotone is None or not along:
        return None
    steps = np.diff(h, axis=along[0], append=np.take(h, [-1], axis=along[0]))
    rises, falls = steps.max() > slack, steps.min() < -slack
    if falls and require.monotone == "increasing":
        return f"it falls at {at(steps.argmin())}"
    if rises and require.monotone == "decreasing":
        return f"it rises at {at(steps.argmax())}"
    if rises and falls:
        return f"it rises at {at(steps.argmax())} and falls at {at(steps.argmin())}"
    return None


def _reads(x: Expr, other: Expr) -> bool:
    return set(names(other)) <= set(names(x))


def _span(x: Expr, over: Mapping[Expr, tuple[float, float]], series: Series) -> tuple[float, float]:
    if x in over:
        return over[x]
    given = {label(key): span for key, span in over.items()}
    columns = series.columns
    if set(given) & set(names(x)):
        seen = {name: (columns[name].min(), columns[name].max()) for name in names(x)}
        columns = _grid({name: given.get(name, span) for name, span in seen.items()})
    values = evaluate(x, columns)
    return float(values.min()), float(values.max())


def _grid(spans: Mapping[str, tuple[float, float]]) -> dict[str, Array]:
    count = min(_POINTS_ON_A_LINE, max(2, int(_POINTS ** (1 / max(len(spans), 1)))))
    with np.errstate(all="ignore"):
        axes = [np.linspace(low, high, count) for low, high in spans.values()]
    return dict(zip(spans, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True))
