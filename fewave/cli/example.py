"""`fewave example`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fewave.cli.common import Force, Json, print_json, print_table
from fewave.examples import example_path, example_tables, example_text, example_titles


def command(
    name: Annotated[str | None, typer.Argument(show_default=False)] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Copy the example and its tables there.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """List the bundled examples, print one as a model file, or copy one with its tables."""
    if out is not None:
        _copy(name or "", out, force)
    elif name is not None:
        if tables := ", ".join(table.name for table in example_tables(name)):
            print(f"note: this model reads the bundled {tables}; --out DIR gives you copies to edit", file=sys.stderr)
        sys.stdout.buffer.write(example_text(name).encode())  # TOML is UTF-8, whatever the console uses
    elif as_json:
        print_json(example_titles())
    else:
        print_table("Examples", ["name", "title"], example_titles().items())


def _copy(name: str, out: Path, force: bool) -> None:
    from fewave.base.folder import atomic, claimed

    files = [example_path(name), *example_tables(name)]
    with claimed(out, [file.name for file in files], force):
        for file in files:
            with atomic(out / file.name) as temporary:
                temporary.write_bytes(file.read_bytes())
    print(f"{', '.join(file.name for file in files)} in {out}")
