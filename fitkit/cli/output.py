"""What every command shares: `--json` on standard output, and all else on standard error."""

import json
import math
import sys
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Level = Annotated[float, typer.Option(help="The probability that an interval covers.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same numbers.")]


def print_json(document: Any) -> None:
    """Print strict JSON. A data frame becomes a list of rows, and a missing number null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def tell(message: str) -> None:
    """Say something that is not the result, such as where a file was written."""
    print(message, file=sys.stderr)


def _plain(value: Any) -> Any:
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, PurePath) else value
