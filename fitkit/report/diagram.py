"""A model's Forrester diagram, drawn from its graph."""

from html import escape

from fitkit.simulator.model import Input, Model, Stock


def forrester_svg(model: Model) -> str:
    """Stocks as boxes and the rest as ovals, each to the right of what it reads."""
    depth: dict[str, int] = {}
    rows: dict[int, int] = {}
    at: dict[str, tuple[int, int]] = {}
    shapes, links = [], []
    for variable in model.order():
        reads = [read for read in variable.reads if read in depth]
        column = depth[variable.name] = 1 + max((depth[read] for read in reads), default=-1)
        rows[column] = rows.get(column, 0) + 1
        x, y = at[variable.name] = 240 * column + 10, 36 * rows[column] - 26
        links += [f'<path d="M{at[r][0] + 190} {at[r][1] + 12}L{x} {y + 12}"/>' for r in reads]
        radius = 0 if isinstance(variable, Stock) else 12
        fill = "#fdf3dc" if isinstance(variable, Input) else "#fff"
        shapes.append(
            f'<rect x="{x}" y="{y}" width="190" height="24" rx="{radius}" fill="{fill}" '
            f'stroke="#333"/><text x="{x + 95}" y="{y + 16}">{escape(variable.name)}</text>'
        )
    width, height = 240 * len(rows), 36 * max(rows.values(), default=0) + 10
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" '
        f'text-anchor="middle"><g stroke="#9ab">{"".join(links)}</g>{"".join(shapes)}</svg>'
    )
