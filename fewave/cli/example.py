"""`fewave example`."""

import sys
from typing import Annotated

import typer

from fewave.cli.common import Json, print_json, print_table
from fewave.examples import example_text, example_titles


def command(name: Annotated[str | None, typer.Argument(show_default=False)] = None, as_json: Json = False) -> None:
    """List the bundled examples, or print one as a model file."""
    if name is not None:
        sys.stdout.buffer.write(example_text(name).encode())  # TOML is UTF-8, whatever the console uses
    elif as_json:
        print_json(example_titles())
    else:
        print_table("Examples", ["name", "title"], example_titles().items())
