"""The `drake` command. Its modules import NumPy only inside a command, so that `--help` is quick."""

import gc
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from .._errors import DrakeError, InputError
from .._version import __version__
from .arguments import SETTINGS_HELP
from .terminal import Status, close_results, emit, report_error

_COMMANDS = ("run", "models", "add-model", "check", "test", "fit", "scan", "show", "plot", "export")


def _application(first_word: str) -> typer.Typer:
    """With only the command that is called, if that is known: building the others slows every start."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in [first_word] if first_word in _COMMANDS else _COMMANDS:
        module = import_module(f".{name.replace('-', '_')}", __name__)
        app.command(name, epilog=SETTINGS_HELP if name == "run" else None)(module.command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        emit(f"drake {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """The dark matter relic abundance beyond kinetic equilibrium.

    Try `drake run VRES`, or `drake add-model NAME` for a model of your own.

    Exit status: 0 done, 1 a test or some scan points failed, 2 bad input, 3 no trustworthy result,
    130 interrupted.
    """


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and give its exit status."""
    words = [word for word in arguments if word != "--debug"]  # it may stand anywhere
    debug = len(words) < len(arguments)
    try:
        _application("".join(words[:1]))(words, prog_name="drake")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    except Exception as error:
        if debug:
            traceback.print_exc()
        if isinstance(error, DrakeError):
            report_error(str(error))
        else:
            report_error(f"Unexpected {type(error).__name__}: {error}. Add --debug to see where it arose.")
        return Status.BAD_INPUT if isinstance(error, InputError) else Status.NO_RESULT
    return Status.DONE


def main() -> None:
    gc.set_threshold(50_000)  # importing NumPy and SciPy makes many objects, and no garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would be started, and never used
    status = execute(sys.argv[1:])
    close_results()
    sys.exit(int(status))
