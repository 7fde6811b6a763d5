"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, shown
from .._settings import DECLARED

if TYPE_CHECKING:
    from .._workflows.inputs import Inputs

MODEL_HELP = "A .py file, a model folder, a name under ./models, or a bundled name."

ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP)]
OptionalModelArgument = Annotated[str | None, typer.Argument(metavar="MODEL", help=MODEL_HELP)]
ParamsArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="PARAMS", help="A parameter file, or its name in the model's folder. Default: bm1."
    ),
]
SettingsArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="SETTINGS",
        help="A settings file, its name in the model's folder, or default, fast, precise or classic.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a parameter, or else a setting; settings.KEY names the setting outright. Repeatable.",
    ),
]
SolversOption = Annotated[
    str | None, typer.Option("--solvers", metavar="LIST", help="Any of nBE,cBE,fBE. Default: all three.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]

# \b keeps the lines from being wrapped.
SETTINGS_HELP = "\b\nSettings:\n" + "\n".join(
    f"  {name:16}{entry.meaning}" for name, entry in DECLARED.items() if entry.group == "general"
)


def split_overrides(assignments: list[str] | None) -> dict[str, str]:
    """The text of each `--set KEY=VALUE`, by key."""
    overrides: dict[str, str] = {}
    for assignment in assignments or []:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            raise InputError(f"--set: expected KEY=VALUE, as in --set mDM=100; got {shown(assignment)}.")
        if key in overrides:
            raise InputError(f"--set: {shown(key)} is given twice. Keep one of them.")
        overrides[key] = text
    return overrides


def gather_inputs(
    model: str,
    parameters: str | None = None,
    settings: str | None = None,
    assignments: list[str] | None = None,
    solvers: str | None = None,
) -> "Inputs":
    """The inputs with `--set` and `--solvers` applied. It runs the model: see `model_output_to_stderr`."""
    from .._input.flat_toml import parse_value
    from .._workflows.inputs import read_inputs

    overrides = {key: parse_value(text) for key, text in split_overrides(assignments).items()}
    inputs = read_inputs(model, parameters, settings).overridden(overrides, "--set")
    if solvers is None:
        return inputs
    if inputs.settings.places.get("solvers") == "--set":
        raise InputError("--solvers: the solvers are given by --set too. Keep one of them.")
    return inputs.overridden({"settings.solvers": solvers}, "--solvers")
