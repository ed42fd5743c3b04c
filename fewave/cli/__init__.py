"""The command line. Each command lives in the module of its name."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import typer

from fewave.base.errors import ComputationError, InputError
from fewave.base.text import CSV_STYLE, wants_german_csv
from fewave.cli.console import forgiving_console

YOUNG_OBJECTS = 50_000
DEBUG, GERMAN_CSV = "--debug", "--german-csv"  # every command takes them
COMMANDS = ("run", "example", "check", "study", "chi", "report", "stability", "seepage", "newmark", "signal", "lab")


def build_app() -> typer.Typer:
    app = typer.Typer(
        help=f"How hard an earthquake pushes on a slope. Add {GERMAN_CSV} to any command for CSV files as German Excel "
        f"opens them, and {DEBUG} to see a traceback.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name in COMMANDS:
        command = import_module(f"fewave.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from fewave import __version__

        print(f"fewave {__version__}")
        raise typer.Exit


def _root(version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version.")) -> None:
    pass


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 0 for success, 2 for bad input, 1 for a failed computation."""
    arguments = sys.argv[1:] if arguments is None else arguments
    with forgiving_console(), _csv_style(GERMAN_CSV in arguments):
        try:
            return _status_of([word for word in arguments if word not in (DEBUG, GERMAN_CSV)])
        except Exception as error:
            if DEBUG in arguments:
                raise
            expected = isinstance(error, InputError | ComputationError | OSError)
            message = str(error) if expected else f"{type(error).__name__}: {error} ({DEBUG} shows the traceback)"
            print(f"error: {message}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1


def program() -> int:
    """`main` in a process of its own, where the garbage collector can be spared the libraries' many lasting objects."""
    gc.set_threshold(YOUNG_OBJECTS)
    try:
        return main()
    finally:
        gc.freeze()


def _status_of(arguments: list[str]) -> int:
    wants_german_csv()  # refuses a misspelt setting before any work is done
    try:
        build_app()(arguments, prog_name="fewave")
    except SystemExit as stop:
        sys.stdout.flush()  # an answer that cannot be written is a failure
        return stop.code if isinstance(stop.code, int) else 1
    return 0


@contextmanager
def _csv_style(is_german: bool) -> Iterator[None]:
    earlier = os.environ.get(CSV_STYLE, "")
    if is_german:
        os.environ[CSV_STYLE] = "german"
    try:
        yield
    finally:
        if is_german:
            os.environ[CSV_STYLE] = earlier
