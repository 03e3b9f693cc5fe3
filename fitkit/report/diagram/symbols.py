"""What a model's graph is in Forrester's terms: levels, flows, auxiliaries and inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from fitkit.simulator.model import CLOCK, Input, Model, Stock

Kind = Literal["level", "flow", "auxiliary", "input", "constant"]


@dataclass
class Symbol:
    name: str
    kind: Kind
    reads: list[str]
    # For a level: its flows, and the name of its value at the end of the step.
    inflows: list[str] = field(default_factory=list)
    outflows: list[str] = field(default_factory=list)
    closing: str = ""
    # A flow that is all of a level's change, and so may run either way.
    is_net: bool = False

    @property
    def flows(self) -> list[str]:
        return [*self.inflows, *self.outflows]


def symbols_of(model: Model) -> dict[str, Symbol]:
    """The equation that only adds a level's flows up is left to the pipes to say."""
    symbols = {}
    for variable in model.variables:
        reads = [name for name in dict.fromkeys(variable.reads) if name not in CLOCK]
        kind: Kind = "auxiliary" if variable.reads else "constant"
        kind = "input" if isinstance(variable, Input) else kind
        symbols[variable.name] = Symbol(
            variable.name, "level" if isinstance(variable, Stock) else kind, reads
        )
    stocks = [variable for variable in model.variables if isinstance(variable, Stock)]
    closings = [stock.next for stock in stocks]
    for stock in stocks:
        free = [n for n in (*stock.inflows, *stock.outflows) if n in symbols and n not in closings]
        free = [name for name in free if symbols[name].kind != "level"]
        level = symbols[stock.name]
        level.inflows = [name for name in dict.fromkeys(stock.inflows) if name in free]
        level.outflows = [n for n in dict.fromkeys(stock.outflows) if n in free]
        level.outflows = [name for name in level.outflows if name not in level.inflows]
    folded = {}
    for stock in stocks:
        level, closing = symbols[stock.name], symbols.get(stock.next)
        if closing is None or closing is level:
            continue
        is_own = closing.kind != "level" and closings.count(stock.next) == 1
        if is_own and level.flows:
            for flow in (symbols[name] for name in level.flows):
                # A flow that is reckoned from the closing value really has that value's causes.
                if closing.name in flow.reads:
                    flow.reads = [n for n in (*flow.reads, *closing.reads) if n != closing.name]
            level.closing, level.reads = closing.name, _beside_flows(closing, level, symbols)
            folded[closing.name] = level.name
        elif is_own and level.name in closing.reads:
            level.inflows, closing.is_net = [closing.name], True
        else:
            level.reads = [closing.name]
    for symbol in symbols.values():
        found = (folded.get(name, name) for name in symbol.reads)
        symbol.reads = [name for name in dict.fromkeys(found) if name != symbol.name]
        for name in symbol.flows:
            symbols[name].kind = "flow"
    return {name: symbol for name, symbol in symbols.items() if name not in folded}


def _beside_flows(closing: Symbol, level: Symbol, symbols: Mapping[str, Symbol]) -> list[str]:
    """What changes a level, and neither acts through its flows nor only sums them."""
    behind = upstream(level.flows, symbols, through_levels=False) | {level.name}
    return [
        name
        for name in closing.reads
        if name not in behind and not set() < set(symbols[name].reads) <= set(level.flows)
    ]


def upstream(
    names: Iterable[str], symbols: Mapping[str, Symbol], *, through_levels: bool = True
) -> set[str]:
    """These, and all that they depend on."""
    found, pending = set(), list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            if through_levels or symbols[name].kind != "level":
                pending += [*symbols[name].reads, *symbols[name].flows]
    return found
