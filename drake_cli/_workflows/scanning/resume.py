"""Whether a stored scan is the one that is being asked for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..._errors import InputError, shown
from ..._records.scan import PENDING, WRITTEN, Column, ScanRecord
from ..._settings import Settings
from .model_files import file_digest

_MOST_SHOWN = 8


def require_same_scan(old: ScanRecord, new: ScanRecord, model: Path | None, path: Path) -> None:
    def digest_now(name: str) -> str | None:
        # A file that only a cluster's workers can see is compared when they read it again.
        return file_digest(name, model) or (old._provenance.files[name] if Path(name).is_absolute() else None)

    if differences := list(_differences(old, new, digest_now)):
        listed = "".join(f"\n  - {difference}" for difference in differences[:_MOST_SHOWN])
        more = f"\n  - and {len(differences) - _MOST_SHOWN} more" if len(differences) > _MOST_SHOWN else ""
        raise InputError(
            f"{path} holds a different scan, so it cannot be resumed:{listed}{more}\n"
            "Undo the change, or write to another file. This one is untouched."
        )


def require_replaceable(old: ScanRecord, new: ScanRecord, path: Path) -> None:
    """Saving `new` over `old` must lose nothing."""
    advice = "Save under another name, or delete that file first."
    if difference := next(_differences(old, new, new._provenance.files.get), None):
        raise InputError(f"{path} holds a different scan: {difference}. {advice}")
    if np.any((old.status != PENDING) & (new.status == PENDING)):
        raise InputError(f"{path} holds points that this copy of the scan lacks. {advice}")


def _differences(old: ScanRecord, new: ScanRecord, digest_now: Callable[[str], str | None]) -> Iterator[str]:
    before, now = old._provenance, new._provenance
    if old.model != new.model:
        yield f"the model was {old.model}, and is now {new.model}"
        return
    yield from _changes("drake's {}", {"version": before.version}, {"version": now.version})
    if before.from_format_1 != now.from_format_1:
        yield (
            "an earlier release began it, with other solvers and without T_kd and M_cut "
            "(`drake show`, `export` and `plot` still read its points)"
        )
    if old._source != new._source:
        pairs = enumerate(zip_longest(old._source.split("\n"), new._source.split("\n")), 1)
        yield f"the model's source has changed, first in line {next(n for n, (a, b) in pairs if a != b)}"
    for name, digest in before.files.items():
        if digest != WRITTEN and digest_now(name) != digest:
            yield f"the model's file {name} has changed"
    yield from (
        f"{what} has changed"
        for what, digest in now.digests.items()
        if before.digests.get(what, digest) != digest
    )
    yield from _point_differences(old, new)
    if old.fit and new.fit and old.fit.key == new.fit.key:
        yield from _changes("the fit's {}", _goal(old), _goal(new))
    else:
        yield from _changes(
            "the fitted {}", *({"parameter": scan.fit and scan.fit.key} for scan in (old, new))
        )
    yield from _changes("the parameter {}", old.parameters, new.parameters)
    yield from _changes("the setting {}", _compared_settings(old, new), _compared_settings(new, old))


def _goal(scan: ScanRecord) -> dict[str, object]:
    assert scan.fit
    return asdict(scan.fit) | {"solver": ",".join(scan.fitted_by_solver)}


def _compared_settings(scan: ScanRecord, other: ScanRecord) -> dict[str, object]:
    """A setting that only the other scan records, being newer than this one, was at its default."""
    defaults = Settings(scheme="classic").as_dict() | Settings().as_dict()
    implied = {name: defaults.get(name) for name in other.settings}
    return implied | scan.settings | {"outpath": None}


def _changes(label: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            was, now = ("not set" if side.get(key) is None else shown(side[key]) for side in (old, new))
            yield f"{label.format(key)} was {was}, and is now {now}"


def _point_differences(old: ScanRecord, new: ScanRecord) -> Iterator[str]:
    was, now = (
        f"{'a grid' if scan.axes else 'listed points'} in {', '.join(map(scan._heading, scan.values))}"
        for scan in (old, new)
    )
    if was != now:
        yield f"it had {was}, and now has {now}"
        return
    for key, before in (old.axes or old.values).items():
        after = (new.axes or new.values)[key]
        what = f"the {'grid' if old.axes else 'column'} of {key}"
        if len(before) != len(after):
            yield f"{what} had {_outline(before)}, and now has {_outline(after)}"
        elif changed := np.flatnonzero(before.astype(object) != after.astype(object)).tolist():
            i = changed[0]
            was, now = shown(before.item(i)), shown(after.item(i))
            yield f"in {what}, value number {i + 1} was {was}, and is now {now}"


def _outline(column: Column) -> str:
    return f"{len(column)} values from {shown(column.item(0))} to {shown(column.item(-1))}"
