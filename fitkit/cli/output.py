"""What every command shares: `--json` on standard output, and all else on standard error."""

import sys
from typing import Annotated, Any

import typer

from fitkit.report.json_text import json_text

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Level = Annotated[float, typer.Option(help="The probability that an interval covers.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same numbers.")]


def print_json(document: Any) -> None:
    print(json_text(document))


def tell(message: str) -> None:
    """Say something that is not the result, such as where a file was written."""
    print(message, file=sys.stderr)
