"""A model before it has parameter values: its functions, and the parameters that their signatures name."""

import inspect
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import CodeType
from typing import Any

import numpy as np

from .._declarations.parameter import Parameter
from .._errors import InputError, match_name, shown, suggestion
from .._settings import DECLARED
from .._units import looks_numeric, to_flag, to_number
from .arguments import GivenTemperature, meaning_of, names_another_variable
from .model import Kinematics, Model
from .model_function import Runner, run_directly
from .readers import helpers_among, readers_of
from .whole_number import for_model

REQUIRED = inspect.Parameter.empty

_COMMON = {
    "mDM": Parameter("Dark matter mass", "GeV", label=r"m_\chi", minimum=1e-6, maximum=1e12),
    "gDM": Parameter("Internal states of the particle alone", above=0, maximum=1e6),
    "antiparticle": Parameter("Whether there is a distinct antiparticle"),
}
ASSUMED = {"gDM": 2, "antiparticle": False}
# Any other name that drake looks for may be a helper in a model that was written before drake knew it.
_RESERVED = ("sv", "sv_of_v", "gam", "scatterers", "poles", "thresholds", "sv_theta", "W")
# These are handed the plasma's temperature if they name T, and no parameter is called that.
_CROSS_SECTIONS = {"sv", "sv_of_v"}
_MAY_TAKE_T = {*_CROSS_SECTIONS, "poles", "thresholds"}
_FIRST_ARGUMENT = {"sv": "s", "sv_of_v": "v", "gam": "x", "sv_thermal": "x"}


@dataclass(frozen=True)
class _Signature:
    function: Callable[..., Any]
    defaults: dict[str, Any]
    takes_all: bool


class ModelDefinition:
    """`namespace` is a module, or any object with a model's functions. `origin` names it in messages.

    `kinematics` has the functions to look for.
    """

    def __init__(
        self, name: str, namespace: object, origin: str, kinematics: Kinematics, run: Runner = run_directly
    ) -> None:
        self.name, self.origin, self.namespace, self._run = name, origin, namespace, run
        self.kinematics = kinematics
        self.description = (getattr(namespace, "__doc__", None) or "").strip().split("\n")[0]
        names = [key for key in dict.fromkeys([*_RESERVED, *kinematics]) if key in kinematics]
        defined = [key for key in names if _is_defined(key, getattr(namespace, key, None))]
        self._helpers = helpers_among(namespace, {key for key in defined if key not in _RESERVED})
        self._signatures = {
            key: self._read_signature(key, getattr(namespace, key))
            for key in defined
            if key not in self._helpers
        }
        if not self._signatures:
            raise InputError(
                f"{origin}: this is no model. Define sv(s) and gam(x); `drake add-model` shows how."
            )
        self.defaults: dict[str, Any] = {"mDM": getattr(namespace, "mDM", REQUIRED)}
        self.defaults |= {key: getattr(namespace, key, REQUIRED) for key in ASSUMED}
        self._collect_defaults()
        self.declared = {**self._read_declarations(), **_COMMON}
        self._naming_T = {key for key, signature in self._signatures.items() if "T" in signature.defaults}
        self._T_is_free = (
            self.defaults.get("T") is REQUIRED
            and "T" not in self.declared
            and self._naming_T <= _MAY_TAKE_T
            and bool(self._naming_T & _CROSS_SECTIONS or "channels" in self._signatures)
        )
        if self._T_is_free:
            self.defaults["T"] = None  # a parameter that need not be given

    @property
    def functions(self) -> list[str]:
        return list(self._signatures)

    def _read_signature(self, name: str, function: Any) -> _Signature:
        kinematics = self.kinematics[name]
        if isinstance(function, np.vectorize):
            function = function.pyfunc
        expected = (
            f"{self.origin}: {name} must be a function {name}({', '.join([*kinematics, 'parameters...'])})"
        )
        if not callable(function):
            # `poles = [(125, 4e-3)]` and `sv = 2e-9` can mean only one thing.
            if isinstance(function, numbers.Real if kinematics else list | tuple | np.ndarray):
                return _Signature(lambda *_: function, {}, False)
            raise InputError(f"{expected}, not {shown(function)}.")
        try:
            arguments = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            return _Signature(function, {}, False)  # compiled code has no signature to read
        named = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
        leading, rest = named[: len(kinematics)], named[len(kinematics) :]
        variadic = {a.kind for a in arguments if a not in named}
        too_few = len(leading) < len(kinematics) and inspect.Parameter.VAR_POSITIONAL not in variadic
        if too_few or any(a.name in _COMMON for a in leading):
            raise InputError(f"{expected}, with the kinematic arguments first.")
        # An interpolator from a library calls its argument x, whatever it stands for.
        first = _FIRST_ARGUMENT.get(name) if leading and inspect.isroutine(function) else None
        if first and names_another_variable(first, leading[0].name):
            raise InputError(
                f"{expected}, but its first argument is called {leading[0].name}. "
                "sv takes s, sv_of_v takes v_lab, and gam and sv_thermal take x = mDM/T."
            )
        return _Signature(
            function, {a.name: a.default for a in rest}, inspect.Parameter.VAR_KEYWORD in variadic
        )

    def _collect_defaults(self) -> None:
        for signature in self._signatures.values():
            for key, default in signature.defaults.items():
                known = self.defaults.get(key, REQUIRED)
                if known is REQUIRED:
                    self.defaults[key] = default
                elif default is not REQUIRED and is_plain(default) and is_plain(known) and default != known:
                    raise InputError(
                        f"{self.origin}: the parameter {key} has two defaults, {shown(known)} and "
                        f"{shown(default)}. Give it the same one everywhere."
                    )

    def _read_declarations(self) -> dict[str, Parameter]:
        declared = getattr(self.namespace, "PARAMETERS", {})
        if not isinstance(declared, Mapping) or not all(isinstance(p, Parameter) for p in declared.values()):
            raise InputError(f"{self.origin}: PARAMETERS must map names to drake_cli.Parameter items.")
        for key, parameter in declared.items():
            if parameter.unit not in ("", "GeV", "GeV^-2"):
                raise InputError(f'{self.origin}: the unit of {key} must be "GeV", "GeV^-2" or "".')
        return dict(declared)

    def parameter_name(self, key: str) -> str | None:
        """The parameter that `key` spells, if any."""
        return match_name(key, self.defaults)

    @property
    def takes_any_parameter(self) -> bool:
        return any(signature.takes_all for signature in self._signatures.values())

    def read_value(self, name: str, value: object, where: str) -> Any:
        """The checked value of one parameter, in GeV where it has a unit."""
        declaration, default = self.declared.get(name), self.defaults.get(name)
        if name == "antiparticle" or isinstance(default, bool):
            return to_flag(value, where)
        if declaration and declaration.choices:
            choice = match_name(str(value), declaration.choices)
            if choice is None:
                raise InputError(
                    f"{where} must be one of {', '.join(declaration.choices)}, not {shown(value)}."
                )
            return choice
        if isinstance(default, str) and not default and isinstance(value, str | os.PathLike):
            return os.fspath(value)  # text, such as the name of a file
        if declaration is None and isinstance(value, list | tuple | np.ndarray):
            return [self.read_value(name, item, where) for item in value]
        if declaration is None and isinstance(value, bool | np.bool_):
            return bool(value)
        is_word = (
            isinstance(value, str) and not looks_numeric(value) and not isinstance(default, numbers.Real)
        )
        if declaration is None and (is_word or (isinstance(default, str) and isinstance(value, str))):
            return value
        number = to_number(value, where, declaration.unit if declaration else None)
        if declaration:
            _check_range(number, declaration, where)
        return float(number) if name == "mDM" or (declaration and declaration.unit) else number

    def resolve(
        self, values: Mapping[str, object], places: Mapping[str, str], source: str
    ) -> tuple[dict[str, Any], list[str]]:
        """Checked values of all parameters, defaults included, and the notices about them."""
        given: dict[str, Any] = {}
        for key, value in values.items():
            name = self.parameter_name(key) or (key if self.takes_any_parameter else None)
            if name is None:
                raise InputError(
                    f"{places[key]}: {self.name} has no parameter {shown(key)}. {self._advice(key)}"
                )
            if name in given:
                raise InputError(f"{places[key]}: the parameter {name} is given twice.")
            given[name] = self.read_value(name, value, f"{places[key]}: {name}")
        resolved, notices = {}, self._check_overridden_constants(given, source) + self._helper_notices()
        for name, default in self.defaults.items():
            if name in given:
                resolved[name] = given[name]
            elif default is not REQUIRED:
                if name in _COMMON or is_plain(default):
                    resolved[name] = self.read_value(name, default, f"{self.origin}: the default of {name}")
            elif name in ASSUMED:
                resolved[name] = ASSUMED[name]
                if name == "gDM":
                    notices.append("Neither the model nor the parameters give gDM, so it is taken as 2.")
            else:
                meaning = f" ({self.declared[name].description})" if name in self.declared else ""
                raise InputError(
                    f"{source}: the parameter {name}{meaning} is missing. {self._why_needed(name)}"
                )
        if self._T_is_free and "T" in given:
            notices.append(
                f"T is given as a parameter, so the cross-section keeps T = {shown(given['T'])} throughout. "
                "Leave it out to have the plasma's temperature."
            )
        return resolved | given, notices

    def _why_needed(self, name: str) -> str:
        if name in self.declared or meaning_of(name) != "T":
            return f"{self.name} needs it."
        return (
            f"{self.name} needs it. If the plasma's temperature is meant, do not give it a value: sv, "
            "sv_of_v and a Channel's sv get it by naming T, and so then do poles and thresholds. In gam and "
            "sv_thermal it is mDM/x."
        )

    def _helper_notices(self) -> list[str]:
        return [
            f"The model's {reader} calls its {name}, so {name} is taken as a "
            f"helper, and drake does not use it. If it should, call it _{name}, and add `{name} = _{name}`."
            for name, reader in self._helpers.items()
        ]

    def _advice(self, key: str) -> str:
        if key in DECLARED:
            return "It is a setting, and belongs in the settings file."
        if isinstance(getattr(self.namespace, key, None), numbers.Real):
            return "It is a constant in the model: name it as an argument of the functions that use it."
        return suggestion(key, self.defaults)

    def _check_overridden_constants(self, given: Mapping[str, Any], source: str) -> list[str]:
        """A parameter does not change a constant of the same name, and a model must not mix the two."""
        notices = []
        for name, value in given.items():
            constant = getattr(self.namespace, name, None)
            if not isinstance(constant, numbers.Real) or constant == value:
                continue
            if code := self._global_readers.get(name):
                raise InputError(
                    f"{source}: {name} is {shown(value)}, but {code.co_name} ({code.co_filename}, line "
                    f"{code.co_firstlineno}) reads the model's own {name} = {constant}. "
                    f"Pass {name} to it as an argument."
                )
            if name == "mDM" and not any(name in entry.defaults for entry in self._signatures.values()):
                notices.append(
                    f"mDM is {value:g}, but the model has its own mDM = {constant}, and none of its "
                    "functions takes mDM as an argument. Whatever it derived from its own value is unchanged."
                )
        return notices

    @cached_property
    def _global_readers(self) -> dict[str, CodeType]:
        return readers_of(self.namespace) if inspect.ismodule(self.namespace) else {}

    def bind(self, parameters: Mapping[str, Any]) -> Model:
        """The model at the point that `resolve` returned."""
        functions: dict[str, Callable[..., Any]] = {}
        for name, signature in self._signatures.items():
            keys = [key for key in parameters if signature.takes_all or key in signature.defaults]
            functions[name] = partial(signature.function, **{key: for_model(parameters[key]) for key in keys})
        taking_T = self._naming_T if self._T_is_free and "T" not in parameters else set()
        functions |= {name: GivenTemperature(functions[name]) for name in taking_T}
        return Model(self.origin, functions, self.kinematics, parameters, self._run, taking_T)


def _is_defined(name: str, member: object) -> bool:
    """`W = 80.4` is a mass, and no scattering kernel."""
    may_be_a_value = name in _RESERVED and name not in ("W", "sv_theta")
    return member is not None if may_be_a_value else callable(member)


def is_plain(default: object) -> bool:
    """False for defaults such as None or an interpolator, which stay the function's own business."""
    return isinstance(default, bool | str) or (isinstance(default, int | float) and abs(default) < np.inf)


def _check_range(number: float, declaration: Parameter, where: str) -> None:
    low, above, high = declaration.minimum, declaration.above, declaration.maximum
    if (
        (low is None or number >= low)
        and (above is None or number > above)
        and (high is None or number <= high)
    ):
        return
    bounds = {"at least": low, "above": above, "at most": high}
    rule = " and ".join(f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None)
    raise InputError(
        f"{where} must be {rule}{' ' + declaration.unit if declaration.unit else ''}, not {number:g}."
    )
