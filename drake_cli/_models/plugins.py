"""Finding a model and running its file. A model is code: loading it executes it."""

import inspect
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType

from .._errors import InputError, match_name, shown, suggestion
from .._input.bundled import MODELS
from .._input.flat_files import WOLFRAM_SUFFIXES
from .._input.text import read_text
from .definition import ModelDefinition
from .model import Kinematics
from .model_folder import ModelFolder
from .model_function import call_guarded, run_directly

_BUNDLED = ("WIMP", "VRES", "SE", "TH", "ScalarSingletDM", "DarkPhoton", "COS", "Z3", "SIMP")
_MOST_KEPT = 32  # loaded models, so that a long session does not hold every one that it has seen


@dataclass(frozen=True, eq=False)
class Plugin:
    """A loaded model. `path` is None for one that was handed over as an object without a file.

    `files` holds the small helper modules and data files that it has read so far, by relative path.
    """

    definition: ModelDefinition
    path: Path | None
    source: str
    files: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def benchmarks(self) -> list[Path]:
        """The parameter files bm* in the model's folder."""
        files = sorted(self.path.parent.glob("bm*")) if self.path else []
        return [file for file in files if file.suffix in (".toml", *WOLFRAM_SUFFIXES)]

    @property
    def is_bundled(self) -> bool:
        return self.path is not None and _is_bundled(self.path)


_loaded: dict[str, tuple[Plugin, ModelFolder]] = {}


def models_under(folder: Path) -> dict[str, Path]:
    """The model files of a `models` folder, by name."""
    return {path.stem: path for path in sorted(folder.glob("*/*.py")) if path.stem == path.parent.name}


@cache
def bundled_models() -> dict[str, Path]:
    """Listed by name, because the models folder of a checkout may hold the user's own too."""
    paths = {name: MODELS / name / f"{name}.py" for name in _BUNDLED}
    return {name: path for name, path in paths.items() if path.is_file()}


def known_models() -> dict[str, Path]:
    """The models that go by a name. One under ./models hides the bundled one."""
    return bundled_models() | models_under(Path("models"))


def _is_bundled(path: Path) -> bool:
    return bundled_models().get(path.stem) == path


def load_model(model: object, kinematics: Kinematics) -> Plugin:
    """`model` is a .py file, a model folder, a name under ./models, a bundled name, or an object.

    `kinematics` has the functions to look for. A file is executed again only when it, or a file that it
    has read, has changed.
    """
    if not isinstance(model, str | os.PathLike):
        return _from_object(model, kinematics)
    path = os.path.abspath(_model_file(os.fspath(model)))
    loaded = _loaded.pop(path, None)
    if loaded is None or not loaded[1].is_unchanged() or loaded[0].definition.kinematics != kinematics:
        loaded = _execute(Path(path), kinematics)
    _loaded[path] = loaded
    for oldest in list(_loaded)[:-_MOST_KEPT]:
        _loaded.pop(oldest, None)
    return loaded[0]


def locate_model(name: str) -> Path:
    return Path(_model_file(name))


def _model_file(name: str) -> str | Path:
    """The usual answers stay text, since each solve asks, and to parse a path takes long."""
    own = os.path.expanduser(name) if "\0" not in name else ""
    in_folder = os.path.join(own, os.path.basename(os.path.abspath(own)) + ".py")
    for path in (own, in_folder, os.path.join("models", own, f"{own}.py")):
        if own and path.endswith(".py") and os.path.isfile(path):
            return path
    if name in bundled_models():
        return bundled_models()[name]
    known = known_models()
    if found := match_name(name, known):
        return known[found]
    if os.path.isfile(f"{own}.py"):
        return Path(f"{own}.py")
    if own and os.path.isdir(own):
        files = sorted(Path(own).glob("*.py"))
        if len(files) == 1:
            return files[0]
        raise InputError(
            f"{name}: this folder has no {os.path.basename(in_folder)}. Name the model's .py file."
        )
    if name.lower().endswith((*WOLFRAM_SUFFIXES, ".nb")):
        raise InputError(
            f"{name}: a model must be a Python file; only parameters and settings are read from Wolfram "
            "files. `drake add-model` writes one to port sv and gam into."
        )
    raise InputError(
        f"{shown(name, 200)} is no model file, model folder or known model. {suggestion(name, known)}"
    )


def _execute(path: Path, kinematics: Kinematics) -> tuple[Plugin, ModelFolder]:
    module = ModuleType(f"_drake_model_{path.stem}")
    module.__file__ = str(path)
    folder, source = ModelFolder(path, module), read_text(path)

    def load() -> None:
        code = compile(source, path, "exec", dont_inherit=True)
        # Compiled libraries open files unseen, so a file that the source names counts as read.
        folder.note(os.path.normpath(path.parent / name) for name in _strings(code))
        exec(code, vars(module))

    run = run_directly if _is_bundled(path) else folder.run
    run(lambda: call_guarded(load, "while loading the model", str(path)))
    if not _is_bundled(path):
        folder.inspect(getattr(module, name, None) for name in kinematics)
    definition = ModelDefinition(path.stem, module, str(path), kinematics, run)
    return Plugin(definition, path, source, folder.files), folder


def _strings(code: CodeType) -> Iterator[str]:
    """The string constants that could name a file."""
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _strings(constant)
        elif isinstance(constant, str) and "." in constant and len(constant) < 200 and constant.isprintable():
            yield constant


def _from_object(model: object, kinematics: Kinematics) -> Plugin:
    name = str(getattr(model, "__name__", type(model).__name__)).rpartition(".")[2]
    if inspect.isclass(model) and any(_takes_self(getattr(model, key, None)) for key in kinematics):
        model = call_guarded(model, f"while making an instance of {name}", name)
    file = getattr(model, "__file__", None) if inspect.ismodule(model) else None
    path = Path(file).absolute() if file and file.endswith(".py") and os.path.isfile(file) else None
    definition = ModelDefinition(name, model, str(path or name), kinematics)
    return Plugin(definition, path, read_text(path) if path else "")


def _takes_self(member: object) -> bool:
    return inspect.isfunction(member) and member.__code__.co_varnames[:1] == ("self",)
