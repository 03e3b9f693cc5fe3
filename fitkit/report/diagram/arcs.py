"""The arcs of a diagram's links, bent to keep clear of symbols and pipes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# How far the control point stands from the straight line, as a share of its length.
_BENDS = np.array([0.07, -0.07, 0.2, -0.2, 0.35, -0.35, 0.55, -0.55, 0.8, -0.8, 1.1, -1.1])
_ALONG = np.linspace(0, 1, 120)
_MARGIN = 2
# How far an arc may swing beyond the outermost symbols.
_LEEWAY = 65 + 32j


@dataclass(frozen=True)
class Patch:
    """A rectangle or an ellipse. Points are complex numbers, x + iy."""

    centre: complex
    radii: complex
    is_square: bool

    @classmethod
    def around(cls, start: complex, end: complex, margin: float) -> "Patch":
        half = (end - start) / 2
        return cls(start + half, complex(abs(half.real) + margin, abs(half.imag) + margin), True)


def arcs(
    links: Sequence[tuple[int, int]], outlines: Sequence[Sequence[Patch]], pipes: Sequence[Patch]
) -> Iterator[tuple[complex, complex, complex]]:
    """Each link's quadratic curve, from the edge of one symbol to the edge of the other."""
    patches = [*(patch for outline in outlines for patch in outline), *pipes]
    owners = np.array([n for n, parts in enumerate(outlines) for _ in parts] + [-1] * len(pipes))
    centres, radii = np.array([(patch.centre, patch.radii) for patch in patches]).T
    is_square = np.array([patch.is_square for patch in patches])
    low = complex(centres.real.min(), centres.imag.min()) - _LEEWAY
    high = complex(centres.real.max(), centres.imag.max()) + _LEEWAY
    for tail, head in links:
        start, end = outlines[tail][0].centre, outlines[head][0].centre
        controls = (start + end) / 2 + 1j * _BENDS * (end - start)
        curves = _blossom(start, controls[:, None], end, _ALONG, _ALONG)
        near = np.abs(centres - (start + end) / 2) < 0.75 * abs(end - start) + np.abs(radii)
        offsets = curves[..., None] - centres[near]
        across = np.abs(offsets.real) / (radii[near].real + _MARGIN)
        down = np.abs(offsets.imag) / (radii[near].imag + _MARGIN)
        inside = np.where(is_square[near], np.maximum(across, down), np.hypot(across, down)) < 1
        from_tail, from_head = (inside[..., owners[near] == one].any(-1) for one in (tail, head))
        first = np.where(from_tail, _ALONG, 0).max(axis=1)
        last = np.where(from_head, _ALONG, 1).min(axis=1)
        shown = (first[:, None] < _ALONG) & (last[:, None] > _ALONG)
        # In pixels of line that something hides, or that are added by the bend.
        hidden = (inside.any(-1) & shown).mean(axis=1) * abs(end - start)
        cost = hidden + 0.12 * np.abs(_BENDS) * abs(end - start) + 50 * (last - first < 0.15)
        across, down = curves.real, curves.imag
        strays = (across < low.real) | (across > high.real) | (down < low.imag) | (down > high.imag)
        cost += 1000 * strays.any(axis=1)
        best = int(np.argmin(cost))
        u, v = first[best], max(last[best], first[best] + 0.05)
        parts = ((u, u), (u, v), (v, v))
        a, b, c = (complex(_blossom(start, controls[best], end, *at)) for at in parts)
        yield a, b, c


def _blossom(start: complex, control: Any, end: complex, u: Any, v: Any) -> Any:
    """The curve at u if u = v, and otherwise the control point of its part from u to v."""
    return (1 - u) * (1 - v) * start + (u + v - 2 * u * v) * control + u * v * end
