"""The command line. Each command lives in the module of its name."""

import io
import sys
from importlib import import_module

import typer

from fewave.base.errors import ComputationError, InputError

COMMANDS = ("run", "example", "check", "study", "chi", "report", "stability", "seepage", "newmark", "signal", "lab")


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="How hard an earthquake pushes on a slope. Add --debug to any command to see a traceback.",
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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console has no χ
    try:
        build_app()([word for word in arguments if word != "--debug"], prog_name="fewave")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except Exception as error:
        if "--debug" in arguments:
            raise
        expected = isinstance(error, InputError | ComputationError | OSError)
        message = str(error) if expected else f"{type(error).__name__}: {error} (--debug shows the traceback)"
        print(f"error: {message}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
