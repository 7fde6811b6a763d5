"""`drake add-model`."""

from typing import Annotated

import typer

from .terminal import emit, report_warnings


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A Python identifier.")],
    partner: Annotated[
        bool,
        typer.Option("--partner", help="With a heavier particle that coannihilates, converts or decays."),
    ] = False,
) -> None:
    """Write models/NAME, a model to make your own. It runs as it is, and nothing is overwritten."""
    from .._models.plugins import bundled_models
    from .._models.scaffold import write_scaffold

    model, parameters, settings = write_scaffold(name, partner)
    if name in bundled_models():
        report_warnings([f"In this directory, {name} now means your model and not the bundled one."])
    emit(f"Wrote {model}: fill in {'the partner' if partner else 'sv and gam'}")
    emit(f"Wrote {parameters}: fill in mDM and gDM")
    emit(f"Wrote {settings}")
    emit(f"\nThen:\n  drake check {name}\n  drake run {name} bm1 settings_bm1")
