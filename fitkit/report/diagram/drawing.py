"""The SVG of a Forrester diagram. Points are complex numbers, x + iy."""

import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise

import numpy as np

from fitkit.report.diagram.arcs import Patch, arcs
from fitkit.report.diagram.layout import COLUMNS, HEIGHT, WIDTH, Layout, Node, Pipe, lay_out
from fitkit.report.diagram.symbols import Symbol, symbols_of
from fitkit.report.diagram.views import views_of
from fitkit.simulator.model import Model

# More would make a picture that nobody reads, and a report that is slow to write.
_MOST_VARIABLES = 600
_FULL_WIDTH = COLUMNS * WIDTH
_LETTER, _LINE, _LETTERS_A_LINE = 5.9, 12, 17

_STYLE = """
text{font:11px system-ui,sans-serif;fill:#1d2730;text-anchor:middle}
.title{font-size:13px;font-weight:600;text-anchor:start}.key{text-anchor:start;fill:#56616b}
.level text{font-weight:600}.level .closing{font-weight:400;font-size:10px}
.level rect{fill:#dcebf7;stroke:#1d4f78;stroke-width:1.6}
.auxiliary ellipse{fill:#fff;stroke:#56616b}.input ellipse{fill:#fdf3dc;stroke:#b07a00}
.flow path,.constant path,.constant circle{fill:#fff;stroke:#1d4f78;stroke-width:1.3}
.flow text,.constant text,.shadow text{paint-order:stroke;stroke:#fff;stroke-width:3px}
.shadow text{fill:#66717b;font-style:italic}.shadow path{fill:#fff;stroke:#8a939b}
.link{fill:none;stroke:#b5533c;stroke-width:1;marker-end:url(#arrow)}
.pipe{fill:none;stroke:#1d4f78;stroke-width:6}.bore{fill:none;stroke:#fff;stroke-width:3.4}
.head{fill:#1d4f78}.cloud{fill:#fff;stroke:#56616b}.rule{stroke:#d5dade}
"""
_ARROW = (
    '<marker id="arrow" viewBox="0 0 8 6" refX="7" refY="3" markerWidth="8" markerHeight="6" '
    'orient="auto"><path d="M0 0L8 3L0 6z" fill="#b5533c"/></marker>'
)
_CLOUD = "m-8 7a5.5 5.5 0 0 1-1-10.5a6 6 0 0 1 10-3a5 5 0 0 1 8 3.5a5.2 5.2 0 0 1-2 10z"


def forrester_svg(model: Model) -> str:
    """Levels and their flows, and the links between all variables. A large model has views."""
    symbols = symbols_of(model)
    views = views_of(symbols) if len(symbols) <= _MOST_VARIABLES else []
    parts, top = [*_key()], 50.0
    for view in views:
        if len(views) > 1:
            parts.append(f'<path class="rule" d="M0 {top:g}h{_FULL_WIDTH}"/>')
            parts.append(_text(complex(8, top + 20), _spoken(view.title)[:130], "title"))
            top += 26
        layout = lay_out(view.names, symbols)
        parts += _view(layout, top)
        top += HEIGHT * (1 + max(node.cell[1] for node in layout.nodes if node.cell)) + 12
    if len(symbols) > _MOST_VARIABLES:
        said = (
            f"Its {len(symbols):,} variables are too many to draw; the limit is {_MOST_VARIABLES}."
        )
        parts.append(_text(complex(8, top + 10), said, "title"))
        top += 26
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_FULL_WIDTH}" height="{top:g}" '
        f'viewBox="0 0 {_FULL_WIDTH} {top:g}" role="img">'
        f"<title>Forrester diagram of the {_escaped(model.name)} model</title>"
        f"<style>{_STYLE}</style><defs>{_ARROW}</defs>"
        '<rect width="100%" height="100%" fill="#fff"/>' + "\n".join(parts) + "</svg>"
    )


def _view(layout: Layout, top: float) -> Iterator[str]:
    cells = [node.cell or (0, 0) for node in layout.nodes]
    columns = [column for column, _ in cells]
    left = (COLUMNS - max(columns) - min(columns)) / 2
    centres = [complex((left + c) * WIDTH, top + (r + 0.5) * HEIGHT) for c, r in cells]
    valves = {p.valve: cells[p.valve][0] == cells[p.level][0] for p in layout.pipes}
    outlines = []
    for number, (node, centre) in enumerate(zip(layout.nodes, centres, strict=True)):
        is_square = node.is_shadow or node.symbol.kind in ("level", "constant")
        parts = [Patch(centre, _radii(node), is_square)]
        if number in valves:
            label, radii = _valve_label(node, is_vertical=valves[number])
            parts = [Patch(centre, 10 + 10j, True), Patch(centre + label, radii, True)]
        outlines.append(parts)
    obstacles = []
    for pipe in layout.pipes:
        route = _route(pipe, layout, centres)
        obstacles += [Patch.around(start, end, 4) for start, end in pairwise(route)]
        obstacles += [Patch(route[0], 22 + 9j, True)] if pipe.is_open else []
        yield _pipe(pipe, route, is_net=layout.nodes[pipe.valve].symbol.is_net)
    for start, control, end in arcs(layout.links, outlines, obstacles):
        yield f'<path class="link" d="M{_xy(start)}Q{_xy(control)} {_xy(end)}"/>'
    for number, (node, centre) in enumerate(zip(layout.nodes, centres, strict=True)):
        yield _node(node, centre, is_valve=number in valves, is_vertical=valves.get(number, False))


def _escaped(text: str) -> str:
    return escape("".join(letter if letter.isprintable() else " " for letter in text))


def _spoken(name: str) -> str:
    return name.replace("_", " ")


def _xy(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"


def _text(at: complex, text: str, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<text x="{at.real:.1f}" y="{at.imag:.1f}"{styled}>{_escaped(text)}</text>'


def _lines(node: Node) -> list[str]:
    name = _spoken(", ".join(node.names))
    is_flow = node.symbol.kind == "flow" and not node.is_shadow
    width, most = (_LETTERS_A_LINE + 3, 2) if is_flow else (_LETTERS_A_LINE, 3)
    width -= 3 * (node.symbol.kind == "level" and not node.is_shadow)
    text = f"‹{name}›" if node.is_shadow else name
    return textwrap.wrap(text, width, max_lines=most, placeholder="…") or [""]


def _closing(symbol: Symbol) -> str:
    is_telling = symbol.closing and not symbol.closing.endswith("_next")
    return f"→ {_spoken(symbol.closing)[:_LETTERS_A_LINE]}" if is_telling else ""


def _letter(node: Node) -> float:
    return _LETTER * (1.3 if node.symbol.name.isupper() else 1)


def _radii(node: Node) -> complex:
    """Half the width and the height of the symbol."""
    lines = _lines(node)
    width, height = max(map(len, lines)) * _letter(node) / 2, len(lines) * _LINE / 2
    if node.is_shadow or node.symbol.kind == "constant":
        return complex(width + 5, height + 6)
    if node.symbol.kind == "level":
        return complex(54, max(height + 5 + 6 * bool(_closing(node.symbol)), 20))
    return complex(min(max(1.12 * width + 8, 24), WIDTH / 2 - 7), 1.15 * height + 8)


def _valve_label(node: Node, *, is_vertical: bool) -> tuple[complex, complex]:
    """Where a flow's name stands from its valve, and half its width and height."""
    lines = _lines(node)
    radii = complex(max(map(len, lines)) * _letter(node) / 2, len(lines) * _LINE / 2)
    return (16 + radii.real if is_vertical else 1j * (12 + radii.imag)), radii


def _label(centre: complex, lines: Sequence[str]) -> str:
    first = centre + 1j * (4 - (len(lines) - 1) * _LINE / 2)
    return "".join(_text(first + 1j * _LINE * row, line) for row, line in enumerate(lines))


def _ellipse(centre: complex, radii: complex) -> str:
    return (
        f'<ellipse cx="{centre.real:.1f}" cy="{centre.imag:.1f}" '
        f'rx="{radii.real:.1f}" ry="{radii.imag:.1f}"/>'
    )


def _box(centre: complex, radii: complex) -> str:
    corner = centre - radii
    return (
        f'<rect x="{corner.real:.1f}" y="{corner.imag:.1f}" '
        f'width="{2 * radii.real:.1f}" height="{2 * radii.imag:.1f}"/>'
    )


def _valve(centre: complex, *, is_vertical: bool = False) -> str:
    corners = np.array([-7 - 9j, 7 - 9j, -7 + 9j, 7 + 9j]) * (1j if is_vertical else 1)
    return f'<path d="M{"L".join(_xy(centre + corner) for corner in corners)}z"/>'


def _constant(at: complex) -> str:
    return f'<path d="M{_xy(at - 12)}h24"/><circle cx="{at.real:.1f}" cy="{at.imag:.1f}" r="2.6"/>'


def _node(node: Node, centre: complex, *, is_valve: bool, is_vertical: bool) -> str:
    kind, lines, radii = node.symbol.kind, _lines(node), _radii(node)
    shape = ""
    if is_valve:
        shape = _valve(centre, is_vertical=is_vertical)
        centre += _valve_label(node, is_vertical=is_vertical)[0]
    elif node.is_shadow:
        pass
    elif kind == "level":
        shape = _box(centre, radii)
        if closing := _closing(node.symbol):
            shape += _text(centre + 1j * (len(lines) * _LINE / 2 + 4), closing, "closing")
            centre -= 6j
    elif kind == "constant":
        shape = _constant(centre + 1j * (radii.imag - 3))
        centre -= 3j
    else:
        shape = _ellipse(centre, radii)
        shape += _ellipse(centre, radii - 2.5 - 2.5j) if kind == "input" else ""
    title = f"<title>{_escaped(', '.join(node.names))}</title>"
    style = "shadow" if node.is_shadow else kind
    return f'<g class="{style}">{title}{shape}{_label(centre, lines)}</g>'


def _route(pipe: Pipe, layout: Layout, centres: Sequence[complex]) -> list[complex]:
    """A pipe's corners, from its far end to its level."""
    valve, level = centres[pipe.valve], centres[pipe.level]
    radii, offset = _radii(layout.nodes[pipe.level]), valve - level
    if abs(offset.real) < 1:
        return [valve, level + 1j * np.sign(offset.imag) * radii.imag]
    side = np.sign(offset.real)
    port = level + side * radii.real + 1j * float(np.clip(offset.imag / 6, -14, 14))
    elbow = port.real + side * 22
    return [valve + side * 42, complex(elbow, valve.imag), complex(elbow, port.imag), port]


def _pipe(pipe: Pipe, route: Sequence[complex], *, is_net: bool) -> str:
    far, *bends, port = route
    outward = (route[-2] - port) / abs(route[-2] - port)
    extras = f'<path class="cloud" d="M{_xy(far + outward * 12)}{_CLOUD}"/>' * pipe.is_open
    if pipe.is_inflow:
        extras += _head(port, -outward)
        port += outward * 9
    if bends and (is_net or not pipe.is_inflow):
        extras += _head(far, outward)
        far -= outward * 9
    path = "L".join(map(_xy, (far, *bends, port)))
    return f'<path class="pipe" d="M{path}"/><path class="bore" d="M{path}"/>{extras}'


def _head(tip: complex, direction: complex) -> str:
    corners = (tip + direction * corner for corner in (0, -10 + 7j, -10 - 7j))
    return f'<path class="head" d="M{"L".join(map(_xy, corners))}z"/>'


def _key() -> Iterator[str]:
    """What each symbol means."""
    oval = 15 + 9j
    marks = (
        ("level", "level", 88, lambda at: _box(at, oval)),
        ("flow", "flow", 84, _valve),
        ("", "source or sink", 134, lambda at: f'<path class="cloud" d="M{_xy(at)}{_CLOUD}"/>'),
        ("auxiliary", "auxiliary", 108, lambda at: _ellipse(at, oval)),
        ("input", "input", 88, lambda at: _ellipse(at, oval) + _ellipse(at, oval - 2.5 - 2.5j)),
        ("constant", "constant", 108, _constant),
        ("", "is read by", 112, lambda at: f'<path class="link" d="M{_xy(at - 15)}h30"/>'),
        ("shadow", "drawn in full elsewhere", 0, lambda at: _text(at + 4j, "‹name›")),
    )
    at = 24 + 24j
    for style, words, room, mark in marks:
        yield f'<g class="{style}">{mark(at)}</g>{_text(at + 23 + 4j, words, "key")}'
        at += room
