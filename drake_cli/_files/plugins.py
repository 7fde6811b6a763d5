"""Finding a model and running its file. A model is code: loading it executes it."""

import inspect
import os
import sys
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType

from .._errors import InputError, match_name, shown, suggestion
from .._physics.definition import ModelDefinition
from .._physics.model_function import describe_exception
from .bundled import MODELS
from .text import read_text


@dataclass(frozen=True, eq=False)
class Plugin:
    """A loaded model. `path` is None for one that was handed over as an object without a file."""

    definition: ModelDefinition
    path: Path | None
    source: str


def models_under(folder: Path) -> dict[str, Path]:
    """The model files of a `models` folder, by name."""
    return {path.stem: path for path in sorted(folder.glob("*/*.py")) if path.stem == path.parent.name}


@cache
def bundled_models() -> dict[str, Path]:
    return models_under(MODELS)


def load_model(model: object) -> Plugin:
    """`model` is a .py file, a model folder, a name under ./models, a bundled name, or an object."""
    if not isinstance(model, str | os.PathLike):
        return _from_object(model)
    path = _locate(os.fspath(model)).absolute()
    status = path.stat()
    return _execute(path, (status.st_ino, status.st_mtime_ns, status.st_size))


def _locate(name: str) -> Path:
    own = Path(name).expanduser()
    for path in (own, own / f"{own.absolute().name}.py", Path("models", name, f"{name}.py")):
        if path.suffix == ".py" and os.path.isfile(path):
            return path
    known = bundled_models() | models_under(Path("models"))
    if found := match_name(name, known):
        return known[found]
    raise InputError(
        f"{shown(name, 200)} is no model file, model folder or known model. {suggestion(name, known)}"
    )


@lru_cache(maxsize=32)
def _execute(path: Path, stamp: tuple[int, ...]) -> Plugin:
    source = read_text(path)
    module = ModuleType(f"_drake_model_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{describe_exception(error, str(path))} (while loading the model)") from error
    finally:
        sys.path.remove(str(path.parent))
    return Plugin(ModelDefinition(path.stem, module, str(path)), path, source)


def _from_object(model: object) -> Plugin:
    name = str(getattr(model, "__name__", type(model).__name__)).rpartition(".")[2]
    file = getattr(model, "__file__", None) if inspect.ismodule(model) else None
    path = Path(file) if file and file.endswith(".py") and os.path.isfile(file) else None
    return Plugin(ModelDefinition(name, model, str(path or name)), path, read_text(path) if path else "")
