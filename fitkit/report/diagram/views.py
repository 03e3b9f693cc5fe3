"""Cutting a large model into views that can each be read at a glance."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from fitkit.report.diagram.symbols import Symbol, upstream

# Symbols in a view, not counting those that it borrows from other views.
_MOST = 22


@dataclass(frozen=True)
class View:
    title: str
    names: list[str]


def views_of(symbols: Mapping[str, Symbol]) -> list[View]:
    """Levels come first, then what drives them, then what is only read off them."""
    if len(symbols) <= _MOST:
        return [View("", list(symbols))] if symbols else []
    driving = upstream((n for n, symbol in symbols.items() if symbol.kind == "level"), symbols)
    views = []
    for drives in (True, False):
        part = {name: symbol for name, symbol in symbols.items() if (name in driving) == drives}
        for names in sorted(_clustered(part), key=lambda g: not any(part[n].flows for n in g)):
            views.append(View(("" if drives else "Results: ") + _subject(names, part), names))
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

    def is_piped(group: int) -> bool:
        return any(symbols[name].flows for name in groups[group])

    for level in symbols.values():
        for flow in level.flows:
            if len(groups[home[level.name]]) + len(groups[home[flow]]) <= 2 * _MOST:
                join(home[level.name], home[flow])
    # A flow's nearest causes, such as its rate, belong beside it.
    causes = [name for name, symbol in symbols.items() if symbol.kind == "flow"]
    for _ in range(3):
        effects, causes = causes, []
        for name in effects:
            for read in symbols[name].reads:
                is_loose = read in symbols and groups[home[read]] == [read]
                if is_loose and symbols[read].kind != "level" and len(groups[home[name]]) < _MOST:
                    join(home[name], home[read])
                    causes.append(read)
    links = [(read, name) for name in symbols for read in symbols[name].reads if read in symbols]
    # A level with no flows only hands a value on to the next step, and stays with what it reads.
    links = [(a, b) for a, b in links if symbols[a].kind != "level" or symbols[a].flows]
    readers = Counter(read for read, _ in links)
    while True:
        ties: dict[tuple[int, int], float] = {}
        for read, name in links:
            one, other = sorted((home[read], home[name]))
            size = len(groups[one]) + len(groups[other])
            is_scrap = min(len(groups[one]), len(groups[other])) <= 2
            room = _MOST + 4 * is_scrap
            # Views with pipes need more space, and take in no more than scraps or other pipes.
            if one != other and size <= room and (is_scrap or is_piped(one) == is_piped(other)):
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
    if len(groups) > 1 and len(groups[max(groups)]) <= 2:
        join(*sorted(groups)[-2:])
    return [sorted(group, key=order.__getitem__) for group in groups.values()]


def _subject(names: list[str], symbols: Mapping[str, Symbol]) -> str:
    """Its levels, or else where its links end."""
    read = {name for member in names for name in symbols[member].reads}
    chief = (
        [name for name in names if symbols[name].flows]
        or [name for name in names if symbols[name].kind == "level"]
        or [name for name in names if name not in read]
        or names
    )
    return ", ".join(chief[:4]) + (", …" if len(chief) > 4 else "")
