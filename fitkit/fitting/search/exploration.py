"""The global search: descend from many starts, then keep swapping terms for better ones."""

import math

import numpy as np

from fitkit.arrays import Array
from fitkit.fitting.search.descent import descend
from fitkit.fitting.search.moves import Moves
from fitkit.fitting.search.projection import Projection

P = dict(s0=4, s1=4, par=1.0, pat=4, tol=5e-4, steps=20, damp=0.1, stall=0.5, agree=4, fresh=0.0)

# A term of the greatest modest size adds this share to the cost, so that huge terms do not pay.
_RIDGE = 0.01
# Optima whose costs differ by less than this share are taken to be the same.
_SAME = 2e-3
_MOST_ROUNDS = 12


def explore(
    problem: Projection, reach: Array, effort: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The best distinct local optima found, lowest first, and their costs.

    `reach` is the size beyond which each term counts as huge.
    """
    problem.take_out_steady_terms()
    return _Explorer(problem, reach, effort, rng).run()


class _Explorer:
    def __init__(
        self, problem: Projection, reach: Array, effort: float, rng: np.random.Generator
    ) -> None:
        self.problem, self.effort = problem, effort
        self.moves = Moves(problem, effort, rng)
        self.limits = problem.limits()
        self.penalty = _RIDGE / (reach**2 * len(problem.y))
        self.floor = 1e-12 * float(problem.target @ problem.target)
        # A user's formula says little about its parameters, so starts lie far from any optimum.
        self.is_guessed = any(own.sizes for own in problem.ranges)
        self.points, self.costs = np.empty((0, len(problem.ranges))), np.empty(0)

    def run(self) -> tuple[Array, Array]:
        size, blocks = len(self.problem.ranges), len(self.problem.structure.blocks)
        wanted = self._scaled(
            (P["s0"] + P["s1"] * size) * (2 if self.is_guessed and size > 1 else 1)
        )
        starts, lowest = self.moves.starts(wanted)
        if not len(starts):
            return self.points, self.costs
        self._set_ridge(lowest / (1 if size == 1 else 10))
        costs = self._add(starts, np.inf)
        # With few terms there are few optima, and one that many starts reach is the best.
        agreeing = np.sum(costs <= (1 + _SAME) * costs.min())
        is_agreed = blocks == 2 and agreeing >= P["agree"] * max(self.effort, 1)
        stalled, most_stalled = 0, math.ceil(P["stall"] * blocks * self.effort**0.5)
        tried = np.empty(0)
        for _ in range(self._scaled(_MOST_ROUNDS) + blocks):
            self._settle_ridge()
            if not len(self.costs) or self.costs[0] <= self.floor:
                break
            if is_agreed or stalled >= most_stalled:
                break
            is_new = ~(np.abs(self.costs[:, None] - tried) <= _SAME * tried).any(axis=1)
            chosen = np.flatnonzero(is_new)[: math.ceil(P["par"] * blocks * self.effort**0.5)]
            if not len(chosen) or not len(children := self.moves.children(self.points[chosen])):
                break
            if P["fresh"]:
                children = np.vstack([children, self.moves.starts(int(P["fresh"] * wanted))[0]])
            tried, record = np.append(tried, self.costs[chosen]), self.costs[0]
            self._add(children, record)
            stalled = stalled + 1 if self.costs[0] > (1 - 2 * _SAME) * record else 0
        return self.points, self.costs

    def _scaled(self, count: float) -> int:
        return max(1, round(count * self.effort))

    def _add(self, starts: Array, record: float) -> Array:
        """Descend from some starts and keep the distinct optima; returns each start's last cost."""
        found = descend(
            self.problem.rough,
            starts,
            self.limits,
            steps=P["steps"] * (3 if self.is_guessed else 1),
            tolerance=P["tol"],
            damping=P["damp"],
            record=record,
            patience=P["pat"] * max(1, self.effort) * (20 if self.is_guessed else 1),
        )
        self._keep(np.vstack([self.points, found.points]), np.append(self.costs, found.costs))
        return found.costs

    def _keep(self, points: Array, costs: Array) -> None:
        kept: list[int] = []
        for i in np.argsort(costs)[: np.isfinite(costs).sum()]:
            if not kept or costs[i] > (1 + _SAME) * costs[kept[-1]] + self.floor:
                kept.append(i)
        kept = kept[: 20 + self._scaled(20)]
        self.points, self.costs = points[kept], costs[kept]

    def _set_ridge(self, cost: float) -> bool:
        """Keep the ridge in proportion to the cost, so that it never hides an exact fit."""
        ridge = 1e-12 + self.penalty * cost
        if (self.problem.ridge < 2 * ridge).all() and (ridge < 4 * self.problem.ridge).all():
            return False
        self.problem.ridge = ridge
        return True

    def _settle_ridge(self) -> None:
        for _ in range(8):
            if not len(self.costs) or not self._set_ridge(self.costs[0]):
                return
            points, costs = self.points, self.problem.costs(self.points)
            if (np.abs(costs - self.costs)[:3] < 5 * _SAME * self.costs[:3]).all():
                self._keep(points, costs)
            else:
                self.points, self.costs = points[:0], costs[:0]
                self._add(points, np.inf)
