"""Turning a config into its object."""

import traceback
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from importlib import import_module
from inspect import Parameter
from types import UnionType
from typing import Any, Union, get_args, get_origin

from slpmm.base import released, validation
from slpmm.base.errors import InputError, MissingDataError

Config = dict[str, Any]

GIVEN = "_object_"
"""In place of `_target_`: an object from Python. Other keys beside it change its settings."""
RESERVED = ("_target_", GIVEN, "presets")


def target_of(group: str, name: str, config: Config) -> Callable[..., Any]:
    if GIVEN in config:
        return type(config[GIVEN])
    path = config.get("_target_")
    if not isinstance(path, str) or "." not in path:
        raise InputError(f"{group}/{name}.yaml needs a line such as `_target_: my_module.MyClass`.")
    module, _, attribute = released.MOVED.get(path, path).rpartition(".")
    try:
        target = getattr(import_module(module), attribute)
    except Exception as error:
        raise InputError(f"{group} {name}: cannot import {path}. {_explain(error)}") from error
    if not callable(target):
        raise InputError(f"{group} {name}: {path} is neither a class nor a function.")
    return target


def build(group: str, name: str, config: Config) -> tuple[Any, Config]:
    """The object that a config describes, and its settings with the target and the target's own defaults."""
    target = target_of(group, name, config)
    settings = {key: value for key, value in config.items() if key not in RESERVED}
    if GIVEN in config and not settings:
        return config[GIVEN], _attributes(config[GIVEN])
    try:
        known = validation.parameters(target) or {}
        if GIVEN in config:
            settings = _arguments_of(config[GIVEN], settings)
        for key, value in validation.arguments("setting", target, settings).items():
            if key in known and key in config:
                settings[key] = _typed(key, value, known[key])
        built = target(**settings)
    except MissingDataError:
        raise
    except InputError as error:
        raise InputError(f"{group} {name}: {error}") from error
    except Exception as error:
        raise InputError(f"{group} {name} cannot be built. {_explain(error)}") from error
    if GIVEN in config:
        return built, _attributes(built)
    defaults = {key: value for key, value in defaults_of(target).items() if key not in settings}
    return built, settings | defaults | {"_target_": released.MOVED.get(config["_target_"], config["_target_"])}


def defaults_of(target: Callable[..., Any]) -> Config:
    defaults = {key: parameter.default for key, parameter in (validation.parameters(target) or {}).items()}
    return {key: value for key, value in defaults.items() if isinstance(value, bool | int | float | str | None)}


def _attributes(given: object) -> Config:
    if is_dataclass(given):
        return {field.name: getattr(given, field.name, None) for field in fields(given)}
    return dict(getattr(given, "__dict__", {}))


def _arguments_of(given: object, changes: Config) -> Config:
    """The arguments that make the object's class build a copy of it with these changes."""
    known = validation.parameters(type(given))
    if known is None or any(not hasattr(given, key) for key in known.keys() - changes.keys()):
        raise InputError("its settings cannot be changed. Make it a dataclass, or keep each argument under its name.")
    return {key: getattr(given, key) for key in known if key not in changes} | changes


def annotated_kinds(parameter: Parameter) -> list[str]:
    """The names of the types that a parameter is annotated with, such as `float` and `None`."""
    kinds = get_args(parameter.annotation) if get_origin(parameter.annotation) in (Union, UnionType) else ()
    return " | ".join(getattr(kind, "__name__", str(kind)) for kind in kinds or [parameter.annotation]).split(" | ")


def _typed(key: str, value: Any, parameter: Parameter) -> Any:
    """Check a value against a float, int or bool annotation, so that a user's class gets the built-in checks."""
    annotation = " | ".join(annotated_kinds(parameter))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if annotation in ("float", "float | None", "float | NoneType") and is_number:
        return float(value)
    if annotation == "int" and is_number and float(value).is_integer():
        return int(value)
    if annotation in ("float", "int") and not (value is None and parameter.default is None):
        raise InputError(f"{key} must be a {'whole number' if annotation == 'int' else 'number'}, not {value!r}.")
    return validation.boolean(key, value) if annotation == "bool" else value


def _explain(error: Exception) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "importlib" not in frame.filename]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
