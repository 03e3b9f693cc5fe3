"""`fitkit templates`."""

from typing import Annotated

import typer

from fitkit.cli.output import Json, print_json


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="A template, a family such as mortality, or a template file."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the catalogue, or describe one template."""
    from fitkit.fitting.description import describe, select
    from fitkit.report.catalogue import print_catalogue, print_template

    chosen = select(name)
    if as_json:
        print_json(describe(chosen[0]) if len(chosen) == 1 else list(map(describe, chosen)))
    elif len(chosen) == 1:
        print_template(chosen[0])
    else:
        print_catalogue(chosen)
