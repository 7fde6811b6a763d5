"""`drake models`."""

import textwrap
from typing import TYPE_CHECKING

from .._errors import InputError
from .arguments import OptionalModelArgument
from .run_report import format_value
from .terminal import emit, emit_paragraph, emit_table, model_output_to_stderr, report_warnings

if TYPE_CHECKING:
    from pathlib import Path

    from .._models.plugins import Plugin


def command(model: OptionalModelArgument = None) -> None:
    """List the models, their parameters and benchmarks. Those under ./models are executed to read them."""
    from .._models.plugins import known_models
    from .._workflows.inputs import open_model

    if model is not None:
        with model_output_to_stderr():
            plugin = open_model(model)
        _describe(plugin)
        return
    for path in known_models().values():
        try:
            with model_output_to_stderr():
                plugin = open_model(path)
        except InputError as error:
            report_warnings([f"{path.stem} does not load. {error}"])
        else:
            _outline(plugin)
    emit("For more on one of them: drake models MODEL")


def _emit_title(plugin: "Plugin") -> None:
    name, description = plugin.definition.name, plugin.definition.description
    emit_paragraph(f"{name}: {description.removeprefix(f'{name}: ')}" if description else name, indent="    ")


def _outline(plugin: "Plugin") -> None:
    definition = plugin.definition
    units = {name: entry.unit for name, entry in definition.declared.items() if entry.unit}
    names = [f"{name} [{units[name]}]" if name in units else name for name in definition.defaults]
    _emit_title(plugin)
    emit_paragraph(f"  Parameters: {', '.join(names)}", indent="    ")
    emit(f"  Benchmarks: {', '.join(path.stem for path in plugin.benchmarks) or 'none'}\n")


def _describe(plugin: "Plugin") -> None:
    from .._models.definition import ASSUMED, REQUIRED, is_plain

    definition = plugin.definition
    _emit_title(plugin)
    emit(f"File: {plugin.path}\nFunctions: {', '.join(definition.functions)}\n")
    rows = []
    for name, given in definition.defaults.items():
        default = ASSUMED.get(name, given) if given is REQUIRED else given
        shown = (
            "required" if default is REQUIRED else format_value(default) if is_plain(default) else "optional"
        )
        entry = definition.declared.get(name)
        rows.append(
            [name, entry.unit if entry else "", shown, textwrap.fill(entry.description, 48) if entry else ""]
        )
    emit_table(["Parameter", "Unit", "Default", "Meaning"], rows, left=range(4))
    if plugin.benchmarks:
        emit("\nBenchmarks:")
    for path in plugin.benchmarks:
        emit_paragraph(f"  {path.stem}: {_values_in(path)}", indent="    ")


def _values_in(path: "Path") -> str:
    from .._input.flat_files import read_flat_file

    try:
        return ", ".join(f"{key}={format_value(value)}" for key, value in read_flat_file(path).values.items())
    except InputError as error:
        return str(error)
