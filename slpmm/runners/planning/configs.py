"""Composing the config groups with Hydra."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from slpmm import conf
from slpmm.base.errors import InputError, unknown
from slpmm.base.files import temporary_folder
from slpmm.runners.planning.targets import Config


class Configs:
    """The packaged groups, and a user's own beside them."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = None if folder is None else folder.expanduser().resolve()
        self.names = {group: list(options) for group, options in conf.all_options(self._folder).items()}
        self.from_user: dict[str, set[str]] = {group: set() for group in conf.GROUPS}
        if self._folder is not None:
            self.from_user = {group: set(conf.options(group, self._folder)) for group in conf.GROUPS}
        self.replaced = {group: names & conf.options(group).keys() for group, names in self.from_user.items()}
        """The user's configs that stand in place of a built-in one."""
        self._composed: dict[tuple[str, str], Config] = {}
        if self._folder is not None:
            # A user's modules are found beside the configs, or in the working folder.
            places = [self._folder, *(self._folder / group for group in conf.GROUPS), Path.cwd()]
            sys.path.extend(str(place) for place in places if place.is_dir() and str(place) not in sys.path)

    @staticmethod
    @cache
    def defaults() -> Any:
        return OmegaConf.to_container(OmegaConf.load(conf.FOLDER / "config.yaml"))

    def option(self, group: str, name: str) -> Config:
        """One config of a group, with its defaults list applied and its interpolations not yet resolved."""
        if name not in self.names[group]:
            raise unknown(group, name, self.names[group])
        if (group, name) not in self._composed:
            load = self._users if name in self.from_user[group] else self._built_in
            self._composed[group, name] = load(group, name)
        return deepcopy(self._composed[group, name])

    def _built_in(self, group: str, name: str) -> Config:
        """A packaged config, without the presets of built-in methods that a user's config replaces."""
        config = deepcopy(_packaged(group, name))
        for method in self.replaced["algorithm"]:
            config.get("presets", {}).pop(method, None)
        return config

    def _users(self, group: str, name: str) -> Config:
        assert self._folder is not None
        if not any(self.replaced.values()):
            return _compose(self._folder, group, name, ["pkg://slpmm.conf"])
        # Hydra would look for a built-in's own defaults among the user's configs first, so it gets them ready-made.
        text = "".join(path.read_text("utf-8", "replace") for path in (self._folder / group).glob("*.yaml"))
        with temporary_folder() as ready:
            Path(ready, group).mkdir()
            for other in conf.options(group).keys() & set(re.findall(r"\w+", text)):
                OmegaConf.save(self._built_in(group, other), Path(ready, group, f"{other}.yaml"))
            return _compose(self._folder, group, name, [f"'file://{Path(ready).as_posix()}'", "pkg://slpmm.conf"])


@cache
def _packaged(group: str, name: str) -> Config:
    return _compose(conf.FOLDER, group, name, [])


def _compose(folder: Path, group: str, name: str, search: list[str]) -> Config:
    overrides = [f"+{group}={name}", f"hydra.searchpath=[{','.join(search)}]"]
    try:
        with _isolated_hydra(), initialize_config_dir(str(folder), version_base=None):
            composed: Any = OmegaConf.to_container(compose(overrides=overrides))
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError, RecursionError) as error:
        cause = str(error).partition("Config search path")[0].strip()
        raise InputError(f"{group}/{name}.yaml cannot be read: {cause}") from error
    if not isinstance(composed.get(group), dict):
        raise InputError(f"{group}/{name}.yaml must hold keys and values.")
    return composed[group]


@contextmanager
def _isolated_hydra() -> Iterator[None]:
    """Set aside the state of the caller's own Hydra application, which `initialize` changes, and restore it after."""
    singletons: dict[Any, Any] = Singleton._instances
    saved = {kind: singletons.pop(kind, None) for kind in (GlobalHydra, JobRuntime, VersionBase)}
    resolvers = dict(BaseContainer._resolvers)
    try:
        yield
    finally:
        BaseContainer._resolvers.update(resolvers)
        for kind, instance in saved.items():
            singletons.pop(kind, None)
            if instance is not None:
                singletons[kind] = instance


def resolve(config: Config) -> Config:
    """The config with each `${...}` replaced by its value."""
    if "${" not in repr(config):
        return config
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"An interpolation cannot be resolved: {str(error).splitlines()[0]}") from error
    return resolved
