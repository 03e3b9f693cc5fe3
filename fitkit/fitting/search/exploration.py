"""The global search: descend from many starts, then keep swapping one term for a better one."""

from dataclasses import dataclass

import numpy as np

from fitkit.arrays import Array
from fitkit.fitting.search.descent import Descent, descend, solve_each
from fitkit.fitting.search.projection import Projection
from fitkit.fitting.search.structure import Block

P = dict(ridge=0.01, starts=6, parents=2, picks=2, patience=8, tol=1e-4, steps=30, margin=1.3, split=1, lib=1.0, like=0.8, rounds=12, damp=1e-2, keep=3)

_MOST_SHAPES = 3000


@dataclass(frozen=True)
class _Library:
    """Candidate parameters for one block, and if it is one term, that term at unit length."""

    points: Array
    shapes: Array | None


def explore(
    problem: Projection, reach: Array, effort: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The best distinct local optima found, lowest first, and their costs.

    `reach` is the size beyond which each term counts as huge.
    """
    return _Explorer(problem, reach, effort, rng).run()


class _Explorer:
    def __init__(
        self, problem: Projection, reach: Array, effort: float, rng: np.random.Generator
    ) -> None:
        problem.take_out_steady_terms()
        self.problem, self.effort, self.rng = problem, effort, rng
        self.blocks = problem.structure.blocks
        self.limits = problem.limits()
        self.penalty = P["ridge"] / (reach**2 * len(problem.y))
        self.floor = 1e-12 * float(problem.target @ problem.target)
        shared: dict[object, _Library] = {}
        self.libraries = []
        for block in self.blocks:
            key = (block.family, *(problem.ranges[i] for i in block.parameters))
            if key not in shared:
                shared[key] = self._library(block)
            self.libraries.append(shared[key])
        self.is_guessed = any(own.sizes for own in problem.ranges)

    def run(self) -> tuple[Array, Array]:
        points = self._starts()
        if not len(points):
            return points, np.empty(0)
        points, costs, _ = self._descend(points, np.inf)
        tried = np.empty(0)
        parents = self._scaled(P["parents"])
        for _ in range(self._scaled(P["rounds"]) + len(self.blocks)):
            points, costs = _distinct(points, costs, self.floor, 2 * parents + 4)
            if not len(costs) or costs[0] <= self.floor:
                break
            if self._set_ridge(costs[0]):
                points, costs, _ = self._descend(points, np.inf)
                continue
            is_new = ~(np.abs(costs[:, None] - tried) <= 2e-3 * tried).any(axis=1)
            chosen = np.flatnonzero((is_new & (costs < P["margin"] * costs[0]))[:parents])
            children = self._children(points[chosen]) if len(chosen) else points[:0]
            if not len(children):
                break
            tried = np.append(tried, costs[chosen])
            found = self._descend(children, costs[0])
            points, costs = np.vstack([points, found.points]), np.append(costs, found.costs)
        return _distinct(points, costs, self.floor, 2 * parents + 4)

    def _scaled(self, count: float) -> int:
        return max(1, round(count * self.effort))

    def _descend(self, points: Array, record: float) -> Descent:
        return descend(
            self.problem.rough,
            points,
            self.limits,
            steps=P["steps"] * (3 if self.is_guessed else 1),
            tolerance=P["tol"],
            damping=P["damp"],
            record=record,
            patience=P["patience"] * max(1, self.effort) * (10 if self.is_guessed else 1),
        )

    def _set_ridge(self, cost: float) -> bool:
        """Keep the ridge in proportion to the cost, so that it never hides an exact fit."""
        ridge = 1e-12 + self.penalty * cost
        if (self.problem.ridge < 3 * ridge).all() and (ridge < 10 * self.problem.ridge).all():
            return False
        self.problem.ridge = ridge
        return True

    def _library(self, block: Block) -> _Library:
        problem, own = self.problem, list(block.parameters)
        ranges = [problem.ranges[i] for i in own]
        wanted = min(P["lib"] * np.prod([r.detail for r in ranges]), _MOST_SHAPES / min(len(own), 3))
        count = int(wanted * np.clip(self.effort, 0.5, 4))
        even = _evenly(count, len(own), self.rng)
        theta = np.column_stack([r.draw(e, self.rng) for r, e in zip(ranges, even, strict=True)])
        points = np.log(theta, out=theta.copy(), where=problem.is_log[own])
        if len(block.terms) > 1 or problem.structure.has_offset:
            return _Library(points, None)
        slots = {slot: theta[:, i, None] for i, slot in enumerate(block.family.slots)}
        shapes = block.family.terms({**problem.known, **slots})[0]
        shapes = problem.weighted(np.broadcast_to(shapes, (count, len(problem.y))))
        lengths = np.sqrt(np.vecdot(shapes, shapes))
        usable = np.isfinite(lengths) & (lengths > 0)
        # The tiny addition removes subnormal numbers, which slow the processor a hundredfold.
        return _Library(points[usable], shapes[usable] / lengths[usable, None] + 1e-100)

    def _starts(self) -> Array:
        """The best of many random points, and as many more that are merely usable."""
        if not all(len(library.points) for library in self.libraries):
            return np.empty((0, len(self.problem.ranges)))
        size = len(self.problem.ranges)
        wanted = self._scaled((P["starts"] + 2 * size) * (3 if self.is_guessed and size > 1 else 1))
        alone = len(self.blocks) == 1
        count = len(self.libraries[0].points) if alone else 8 * wanted
        points = np.empty((count, size))
        for block, library in zip(self.blocks, self.libraries, strict=True):
            picks = slice(None) if alone else self.rng.integers(len(library.points), size=count)
            points[:, block.parameters] = library.points[picks]
        costs = self.problem.costs(points)
        order = np.argsort(costs)[: np.isfinite(costs).sum()]
        if len(order):
            self._set_ridge(costs[order[0]] / (1 if size == 1 else 3))
        if size == 1:
            return points[_dips(points[:, 0], costs)[:wanted]]
        half = (wanted + 1) // 2
        return points[np.append(order[:half], self.rng.permutation(order[half:])[: wanted - half])]

    def _children(self, parents: Array) -> Array:
        children = [self._hops(parents[0])]
        if len(self.blocks) > 1:
            rows = self.problem.rows(parents)[0]
            rows[~np.isfinite(rows)] = 0.0
            rows /= np.sqrt(np.vecdot(rows, rows))[:, :, None] + 1e-150
            for library in {id(library): library for library in self.libraries}.values():
                blocks = [b for b, own in zip(self.blocks, self.libraries) if own is library]
                if library.shapes is None:
                    children += [self._resampled(parents, block, library) for block in blocks]
                else:
                    children.append(self._swapped(parents, rows, blocks, library))
                if len(blocks) > 1 and P["split"]:
                    children.append(self._split(parents, blocks))
        return np.vstack(children)

    def _hops(self, point: Array) -> Array:
        """Far from x = 0 a frequency has a comb of optima, one for each half turn of phase."""
        turns = np.array([1, 2, 3, 5, 8, 13, 21, 34])
        hops = [
            point + np.outer(np.append(turns, -turns) * own.stride, np.eye(len(point))[i])
            for i, own in enumerate(self.problem.ranges)
            if own.stride
        ]
        return np.vstack([np.empty((0, len(point))), *hops])

    def _resampled(self, parents: Array, block: Block, library: _Library) -> Array:
        """Each parent with the best replacements for one block, found by trying them."""
        picks = self.rng.permutation(len(library.points))[: self._scaled(400)]
        points = np.repeat(parents[:, None], len(picks), axis=1)
        points[:, :, block.parameters] = library.points[picks]
        costs = self.problem.costs(np.vstack(points)).reshape(len(parents), -1)
        best = np.argsort(costs)[:, [rank for rank in (0, 1, 3, 9, 27) if rank < len(picks)]]
        return np.vstack(np.take_along_axis(points, best[:, :, None], axis=1))

    def _swapped(
        self, parents: Array, rows: Array, blocks: list[Block], library: _Library
    ) -> Array:
        """Each parent with each block replaced by the shapes that best explain what is then left.

        The other terms either stand still, or may shift a little, for which their slopes stand in.
        """
        assert library.shapes is not None
        structure, size = self.problem.structure, rows.shape[1] - 1
        kept = np.ones((2, len(blocks), size), bool)
        kept[0, :, structure.term_count :] = False
        for i, block in enumerate(blocks):
            kept[:, i, [*block.terms, *(structure.term_count + s for s in block.slopes)]] = False
        kept = kept.reshape(-1, size)
        both = kept[:, :, None] & kept[:, None, :]
        gram = rows @ rows.transpose(0, 2, 1)
        system = np.vstack(gram[:, None, :-1, :-1] * both + (1e-7 + ~kept[:, None]) * np.eye(size))
        inverse = solve_each(system, np.broadcast_to(np.eye(size), system.shape))
        inverse = inverse.reshape(len(parents), -1, size, size) * both
        overlaps = rows @ library.shapes.T
        explained = inverse @ overlaps[:, None, :-1]
        left = 1 - np.einsum("pkrs,prs->pks", explained, overlaps[:, :-1])
        along = overlaps[:, None, -1] - (gram[:, None, -1:, :-1] @ explained)[:, :, 0]
        if self.problem.linear_limits[0][blocks[0].terms[0]] >= 0:
            along = np.maximum(along, 0)
        gains = np.vstack(along**2 / (np.abs(left) + 1e-5))
        places = np.tile([block.parameters for block in blocks], (2 * len(parents), 1))
        each = np.arange(len(gains))[:, None]
        bases = np.repeat(parents, len(kept), axis=0)
        # The shape that was dropped would only lead back to the parent.
        last = np.vstack(rows[:, [block.terms[0] for block in blocks] * 2])
        children = []
        for _ in range(P["picks"]):
            gains *= _likeness(last, library.shapes) < P["like"]
            best = gains.argmax(axis=1)
            child = bases.copy()
            child[each, places] = library.points[best]
            children.append(child)
            last = library.shapes[best]
        return np.vstack(children)

    def _split(self, parents: Array, blocks: list[Block]) -> Array:
        """Each parent with one block moved beside another, so that the two can form a pair."""
        children = []
        for block in blocks:
          for _ in range(P["split"]):
            others = [other for other in blocks if other is not block]
            child = parents.copy()
            for row in child:
                twin = list(others[self.rng.integers(len(others))].parameters)
                row[list(block.parameters)] = row[twin] + self.rng.normal(size=len(twin)) * np.where(self.problem.is_log[twin], 0.3, 0.03*np.abs(row[twin]).clip(0, (self.limits[1]-self.limits[0])[twin]))
            children.append(child)
        return np.vstack(children)


def _likeness(some: Array, shapes: Array) -> Array:
    """The correlation of each of some unit-length shapes with each of the others."""
    count = shapes.shape[1]
    one, other = some.sum(axis=1), shapes.sum(axis=1)
    spreads = np.outer(np.sqrt(np.abs(1 - one**2 / count)), np.sqrt(np.abs(1 - other**2 / count)))
    return np.abs(some @ shapes.T - np.outer(one / count, other)) / (spreads + 1e-12)


def _evenly(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """A randomly shifted low-discrepancy sequence, from the generalised golden ratio."""
    ratio = 2.0
    for _ in range(20):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return (rng.random((dimensions, 1)) + np.outer(strides, np.arange(count))) % 1


def _dips(places: Array, costs: Array) -> Array:
    """The local minima along one axis, lowest first."""
    order = np.argsort(places)
    padded = np.concatenate([[np.inf], costs[order], [np.inf]])
    dips = order[(padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:])]
    return dips[np.argsort(costs[dips])]


def _distinct(points: Array, costs: Array, floor: float, most: int) -> tuple[Array, Array]:
    """The lowest points, taking those of nearly equal cost for the same optimum."""
    kept: list[int] = []
    for i in np.argsort(costs)[: np.isfinite(costs).sum()]:
        if not kept or costs[i] > 1.002 * costs[kept[-1]] + floor:
            kept.append(i)
        if len(kept) == most:
            break
    return points[kept], costs[kept]
