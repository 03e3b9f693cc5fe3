"""Users' names and words, made safe for the source code of other languages."""

import re
import unicodedata
from collections.abc import Iterable

from fitkit.rates.rate import Rate


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def ascii_only(text: str) -> str:
    bare = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if c.isascii() else " " for c in bare)


def identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A plain identifier for each name, distinct from the others in any letter case."""
    taken, made = {word.lower() for word in reserved}, []
    for name in names:
        stem = re.sub(r"\W+", "_", ascii_only(name)).strip("_")[:60]
        stem = identifier = stem if stem[:1].isalpha() else f"v{stem}"
        number = 1
        while identifier.lower() in taken:
            identifier = f"{stem}_{(number := number + 1)}"
        taken.add(identifier.lower())
        made.append(identifier)
    return made


def description(rate: Rate) -> list[str]:
    """What travels with a formula, a line each: name, unit, fitted range and notes."""
    lines = [", ".join(filter(None, (rate.name, rate.unit, rate.template)))]
    lines += [
        f"Fitted for {variable.expression} from {variable.low:g} to {variable.high:g}."
        for variable in rate.variables.values()
        if variable.low is not None and variable.high is not None
    ]
    return [one_line(line) for line in (*lines, *rate.notes)]
