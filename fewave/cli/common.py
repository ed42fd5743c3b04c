"""Options and output that all commands share. Heavy imports stay inside the commands, so that `--help` is instant."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

ModelFile = Annotated[Path | None, typer.Argument(metavar="MODEL", help="Model file (TOML).", show_default=False)]
Example = Annotated[str | None, typer.Option("--example", metavar="NAME", help="Use a bundled example as the model.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a dotted key by a TOML value. Repeatable."),
]
Threads = Annotated[int | None, typer.Option("--threads", min=1, help="Threads to use; default: all cores.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite an existing result.")]


def print_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table on standard output. Cells are plain text, never markup; None is a dash."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, name in enumerate(header):
        table.add_column(Text(name), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(title, style="bold"))
    console.print(table)


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}".replace(",", " ") if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".")
    return str(value)
