"""The one name that a problem or a method has in every table, figure and message."""

from importlib import import_module
from importlib.util import find_spec
from itertools import chain, count
from typing import Any

LOOK = ("label", "color", "marker", "linestyle")
"""The class attributes with which a method says how it is named and drawn."""
_BUILT_IN = "slpmm.algorithms."


def describe(settings: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{key.partition('.')[2] or key}={text(value)}" for key, value in settings.items())


def labelled(name: str, settings: dict[str, Any]) -> str:
    return f"{name} ({describe(settings)})" if settings else name


def builtin_method(name: str) -> type | None:
    module = f"slpmm.algorithms.{name}"
    if not name.isidentifier() or find_spec(module) is None:
        return None
    classes = (value for value in vars(import_module(module)).values() if isinstance(value, type))
    return next((value for value in classes if value.__module__ == module and hasattr(value, "steps")), None)


def builtin_look(name: str) -> dict[str, Any]:
    """The label, colour, marker and dashes that the built-in method of this name states; empty if there is none."""
    method = builtin_method(name)
    return {key: getattr(method, key) for key in LOOK if hasattr(method, key)}


def own_name(algorithm: object) -> str:
    """A method's default name: that of its file if it is built in, and that of its class otherwise."""
    kind = type(algorithm)
    return kind.__module__.removeprefix(_BUILT_IN) if kind.__module__.startswith(_BUILT_IN) else kind.__name__


def look_of(algorithm: object, name: str, renamed: bool, taken: list[dict[str, Any]]) -> dict[str, Any]:
    """The method's label and plot style, without what would clash with a built-in method or a style in `taken`."""
    look = {key: getattr(algorithm, key) for key in LOOK if hasattr(algorithm, key)}
    if not (type(algorithm).__module__.startswith(_BUILT_IN) and name == own_name(algorithm)):
        look = {key: value for key, value in look.items() if not _inherits_from_built_in(algorithm, key)}
    if "color" in look and any(repr(look["color"]) == repr(other.get("color")) for other in taken):
        look = {"label": look.get("label")}
    label = look.get("label")
    wanted = label if isinstance(label, str) and not renamed else name
    return look | {"label": free_label(wanted, name, [other["label"] for other in taken])}


def free_label(wanted: str, name: str, taken: list[str]) -> str:
    """The label that a method wants or, if another method has that, one made from its name."""
    choices = chain([wanted, name, f"your {name}"], (f"your {name} {number}" for number in count(2)))
    return next(label for label in choices if label not in taken)


def _inherits_from_built_in(algorithm: object, key: str) -> bool:
    owner = next((kind for kind in type(algorithm).__mro__ if key in vars(kind)), object)
    return owner.__module__.startswith(_BUILT_IN) and key not in getattr(algorithm, "__dict__", {})
