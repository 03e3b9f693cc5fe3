"""Cutting a large model into views that can each be read at a glance."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from fitkit.report.diagram.symbols import Symbol, upstream

# Symbols in a view, not counting those that it borrows from other views.
_MOST = 22


def views_of(symbols: Mapping[str, Symbol]) -> list[list[str]]:
    """Levels come first, then what drives them, then what is only read off them."""
    if len(symbols) <= _MOST:
        return [list(symbols)] if symbols else []
    driving = upstream((n for n, symbol in symbols.items() if symbol.kind == "level"), symbols)
    views = []
    for drives in (True, False):
        part = {name: symbol for name, symbol in symbols.items() if (name in driving) == drives}
        groups = _clustered(part)
        views += sorted(groups, key=lambda view: not any(symbols[name].flows for name in view))
    return views


def _clustered(symbols: Mapping[str, Symbol]) -> list[list[str]]:
    """Join the groups that have the most links for their size, while they fit in a view."""
    order = {name: position for position, name in enumerate(symbols)}
    home = dict(order)
    groups = {position: [name] for name, position in order.items()}

    def join(one: int, other: int) -> None:
        one, other = sorted((one, other))
        if one != other:
            home.update(dict.fromkeys(groups[other], one))
            groups[one] += groups.pop(other)

    for level in symbols.values():
        for flow in level.flows:
            if len(groups[home[level.name]]) + len(groups[home[flow]]) <= 2 * _MOST:
                join(home[level.name], home[flow])
    links = [(read, name) for name in symbols for read in symbols[name].reads if read in symbols]
    # A level with no flows only hands a value on to the next step, and stays with what it reads.
    links = [(a, b) for a, b in links if symbols[a].kind != "level" or symbols[a].flows]
    readers = Counter(read for read, _ in links)
    while True:
        ties: dict[tuple[int, int], float] = {}
        for read, name in links:
            one, other = sorted((home[read], home[name]))
            size = len(groups[one]) + len(groups[other])
            if one != other and size <= _MOST:
                # What many variables read belongs with none of them in particular.
                ties[one, other] = ties.get((one, other), 0) + 1 / (readers[read] * size) ** 0.5
        if not ties:
            break
        join(*max(ties, key=ties.__getitem__))
    # Scraps share a view.
    scraps = [key for key, group in groups.items() if len(group) <= _MOST // 3]
    for earlier, later in pairwise(scraps):
        kept = home[list(symbols)[earlier]]
        if len(groups[kept]) + len(groups[later]) <= _MOST * 2 // 3:
            join(kept, later)
    return [sorted(group, key=order.__getitem__) for group in groups.values()]


def title_of(view: list[str], symbols: Mapping[str, Symbol]) -> list[str]:
    """The names that a view is about: its levels, or else where its links end."""
    read = {name for member in view for name in symbols[member].reads}
    levels = [name for name in view if symbols[name].flows]
    return levels or [name for name in view if name not in read] or view
