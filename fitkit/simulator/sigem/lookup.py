"""A variable given by a table (tabl=s): straight between its points, and level beyond them."""

import numpy as np

from fitkit.arrays import Array, Values
from fitkit.simulator.sigem.inputs import Inputs, step_of
from fitkit.simulator.sigem.lines import Text
from fitkit.simulator.sigem.listing import Entry
from fitkit.simulator.sigem.sources import Normal


def table_source(
    entry: Entry,
    text: Text | None,
    argument: Normal | None,
    inputs: Inputs,
    start: float,
    dt: float,
) -> Normal:
    """The table read at the value of its block, or at the year if it has no block."""
    place = text.place if text else entry.place
    xs, ys = (inputs.cells.get((entry.name, part), []) for part in ("x", "value"))
    if text and text.numbers:
        x, y = text.numbers[::2], text.numbers[1::2]
    elif xs or argument:
        x, y = [cell.value for cell in xs], [cell.value for cell in ys]
    else:
        steps = (step_of(cell, start, dt) for cell in ys)
        x = [start + dt * (0 if np.isinf(step) else step) for step in steps]
        y = [cell.value for cell in ys]
    if not x or len(x) != len(y):
        raise place.error(
            f"is a table (tabl=s), and has {len(x)} x and {len(y)} y values. Write a line 'x y' "
            f"for each point in its block, or give the inputs {entry.name}_x and {entry.name}_y."
        )
    if entry.points not in (0, len(x)):
        raise place.error(f"has npun={entry.points} in the L file, but is given {len(x)} points.")
    if len(set(x)) < len(x):
        raise place.error("is a table with two points at the same x.")
    known_x, known_y = np.array(sorted(zip(x, y, strict=True))).T

    def compute(values: Values) -> tuple[Array, None]:
        at = argument.mean(values) if argument else values["year"] + np.zeros((*entry.shape, 1))
        return np.interp(at, known_x, known_y), None

    return Normal(place, argument.columns if argument else ("year",), compute)
