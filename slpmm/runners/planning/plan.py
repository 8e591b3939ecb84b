"""A grid made concrete: problems loaded, methods built, each pair checked, and each configuration given its key."""

import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from slpmm.algorithms.algorithm import Algorithm
from slpmm.base import interrupts
from slpmm.base.errors import InputError, MissingDataError, RefusalError
from slpmm.problems.problem import Problem
from slpmm.results.naming import labelled, look_of
from slpmm.results.options import OPTIONS
from slpmm.results.sweep import Configuration, Instance
from slpmm.runners.hashing.opened import Files
from slpmm.runners.planning import instances
from slpmm.runners.planning.grid import Combination, Grid
from slpmm.runners.planning.optima import find_optimum
from slpmm.runners.planning.seconds import measured_horizon
from slpmm.runners.planning.targets import GIVEN, RESERVED, Config, build
from slpmm.runners.reuse.keys import Keys
from slpmm.runners.spec import BrokenMethod, RunSpec

MAX_CHECKPOINTS = 200_000_000

Listener = Callable[[str], None]


def spec_of(combination: Combination, problem: Problem, method: Algorithm) -> RunSpec:
    """The spec of a combination whose problem and method are built. Raises `RefusalError` if it cannot run."""
    spec = RunSpec(problem, method, combination.options, rules=combination.rules)
    try:
        spec.checked()
    except InputError as error:
        raise RefusalError(f"{combination.algorithm} cannot run on {combination.problem}: {error}") from error
    return spec


class _Entry(NamedTuple):
    asked_for: Combination
    spec: RunSpec


class Plan:
    """A grid's instances and configurations. Every mistake in a setting surfaces here, before any run starts."""

    def __init__(
        self, grid: Grid, notify: Listener = lambda _: None, inform: Listener = lambda _: None, force: bool = False
    ) -> None:
        """`notify` gets the warnings, and `inform` the messages on progress. With `force`, no result is reused."""
        self.grid, self.notify, self.inform, self.force = grid, notify, inform, force
        self.instances: list[Instance] = []
        self.problems: list[Problem] = []
        """The problem of each instance."""
        self.missing: dict[str, str] = {}
        """The problems whose data cannot be had, each with the reason."""
        self.keys = Keys()
        self._forced_by = uuid.uuid4().hex if force else ""
        self._entries: dict[str, _Entry] = {}
        self._positions: dict[str, int] = {}
        self._looks: dict[str, Config] = {}
        self._reported = {""}
        self.configurations = self._configure()
        checkpoints = len(grid.seeds) * sum(_checkpoints(entry.spec) for entry in self._entries.values())
        if checkpoints > MAX_CHECKPOINTS:
            raise InputError(
                f"The grid has {checkpoints:,} checkpoints, and the limit is {MAX_CHECKPOINTS:,}. Lower record."
            )

    def spec(self, key: str) -> RunSpec:
        return self._entries[key].spec

    def files_read(self, key: str) -> Files:
        """The files that the user's problem and method have read in this process."""
        provenance = self.spec(key).provenance
        return self.keys.watch.files(provenance.functions if provenance else ())

    def notify_once(self, notice: str) -> None:
        if notice not in self._reported:
            self._reported.add(notice)
            self.notify(notice)

    def trial(self, configuration: Configuration, seeds: list[int], settings: Config, **options: Any) -> Configuration:
        """A trial of a configuration, with these settings of its method and options such as `variance_reduction`.

        Only its end is judged, so it has one checkpoint. Its budget is enforced, or tuning would favour whichever
        setting overspends most. A setting that the method refuses costs this trial alone.
        """
        asked_for = self._entries[configuration.key].asked_for
        varied = asked_for._replace(
            algorithm_config=asked_for.algorithm_config | settings,
            options=replace(asked_for.options, record=1, **options),
        )
        return self._add_variant(configuration, varied, seeds, is_trial=True)

    def reported(self, trial: Configuration, record: int) -> Configuration:
        """The configuration with a trial's settings, on the seeds that are reported."""
        asked_for = self._entries[trial.key].asked_for
        chosen = asked_for._replace(options=replace(asked_for.options, record=record))
        return self._add_variant(trial, chosen, self.grid.seeds, is_trial=False)

    def _add_variant(self, like: Configuration, varied: Combination, seeds: list[int], is_trial: bool) -> Configuration:
        try:
            return self._add(like.instance, varied, *_build_method(varied), seeds, is_trial)
        except InputError as error:
            own = {key.removeprefix("algorithm."): value for key, value in like.config.items() if key not in OPTIONS}
            changes = {key: value for key, value in varied.algorithm_config.items() if key not in RESERVED}
            if is_trial:  # if it cannot be built again with its own values, no trial would fare better
                kept = {key: own[key] for key in changes if own.get(key, changes[key]) != changes[key]}
                _build_method(varied._replace(algorithm_config=varied.algorithm_config | kept))
            self.notify_once(f"{like.algorithm} refuses some of the settings that tuning tries. Each costs one trial.")
            refused = BrokenMethod(str(error), status="diverged")
            return self._add(like.instance, _in_python(varied), refused, own | changes, seeds, is_trial)

    def with_horizons(self, configurations: list[Configuration], stored: dict[str, int]) -> list[Configuration]:
        """These configurations, with a horizon for each budget in seconds: the stored one, or one measured now."""
        finished = []
        for configuration in configurations:
            key, entry = configuration.key, self._entries[configuration.key]
            if configuration.budget.kind == "seconds":
                if key not in stored:
                    self.notify_once("Finding out how many steps each method takes in the given seconds.")
                horizon = stored.get(key) or measured_horizon(entry.spec)
                self._entries[key] = entry._replace(spec=replace(entry.spec, measured_horizon=horizon))
                configuration = replace(configuration, horizon=horizon)
            finished.append(configuration)
        return finished

    def find_optima(self) -> None:
        for position, (instance, problem) in enumerate(zip(self.instances, self.problems, strict=True)):
            swept = {key: instance.config[key] for key in self.grid.swept if key in instance.config}
            label = labelled(instance.problem, swept)

            task = "computing the exact optimum" if problem.is_convex else "searching for a local optimum"

            def starting(label: str = label, task: str = task) -> None:
                self.inform(f"{label}: {task}; --no-optimum skips this.")

            optimum = find_optimum(problem, self.keys.hasher, starting, force=self.force)
            self.instances[position] = replace(instance, optimum=optimum)
            if optimum.value is None:
                status = optimum.status.replace("_", " ")
                self.inform(f"{label}: no optimum ({status}), so no line is drawn. {optimum.message}")
            if optimum.caveat:
                self.notify(f"{label}: {optimum.caveat}")

    def _configure(self) -> list[Configuration]:
        # Methods are built first: a mistake in one should not wait for data to load.
        built = [(combination, *_build_method(combination)) for combination in self.grid.combinations()]
        configurations, refusals = {}, []
        for combination, method, settings in built:
            position = self._load(combination.problem, combination.problem_config)
            if position is None:
                continue
            try:
                configuration = self._add(position, combination, method, settings, self.grid.seeds)
                configurations[configuration.key] = configuration
            except RefusalError as error:
                if not self.grid.skips_refusals:
                    raise
                refusals.append(str(error))
        if not configurations:
            kind = MissingDataError if self.missing else RefusalError
            raise kind("\n".join(dict.fromkeys([*self.missing.values(), *refusals])))
        for refusal in refusals:
            self.notify_once(f"Left out: {refusal}")
        return list(configurations.values())

    def _load(self, name: str, config: Config) -> int | None:
        """The position of this problem among the instances; None if its data cannot be had."""
        identity = name if GIVEN in config else repr((name, config))
        if identity in self._positions or name in self.missing:
            return self._positions.get(identity)
        try:
            problem = config[GIVEN] if GIVEN in config else instances.load(name, self.grid.problems[name], config)
        except MissingDataError as error:
            self.missing[name] = str(error)
            return None
        self._positions[identity] = len(self.instances)
        self.problems.append(problem)
        self.instances.append(replace(instances.describe(name, problem), data_hash=self.keys.data_hash(problem)))
        description = problem.description
        if description and not description.startswith(name):
            description = f"{name}: {description}"
        for message in (description, *(f"Warning: {warning}" for warning in problem.warnings)):
            if message not in self._reported:
                self._reported.add(message)
                self.inform(message)
        return self._positions[identity]

    def _add(
        self,
        position: int,
        combination: Combination,
        method: Algorithm,
        settings: Config,
        seeds: list[int],
        is_trial: bool = False,
    ) -> Configuration:
        name = combination.algorithm
        try:
            spec = spec_of(combination, self.problems[position], method)
            if name not in self._looks:
                taken = [*self.grid.taken_looks, *self._looks.values()]
                self._looks[name] = look_of(method, name, name in self.grid.renamed, taken)
            _ = spec.ignores_seed  # it is read later, where an error would end the sweep
            described = Configuration(
                key="",
                instance=position,
                algorithm=name,
                config=instances.flatten("algorithm", settings) | spec.settings,
                seeds=seeds,
                uses_exact=getattr(method, "needs_exact", False),
                own_budget=spec.budget.from_method,
                presets=combination.uses_presets,
                look=self._looks[name],
            )
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            interrupts.check()
            if isinstance(method, BrokenMethod):  # so the fault lies in the problem
                raise
            return self._add(position, _in_python(combination), BrokenMethod.by(error), settings, seeds, is_trial)
        rules = spec.rules._replace(enforces_budget=True) if is_trial else spec.rules
        spec = replace(spec, forced_by=self._forced_by, rules=rules)
        configuration, spec = self.keys.assign(described, self.instances[position], spec)
        self._entries[configuration.key] = _Entry(combination, spec)
        return configuration


def _build_method(combination: Combination) -> tuple[Algorithm, Config]:
    return build("algorithm", combination.algorithm, combination.algorithm_config)


def _in_python(combination: Combination) -> Combination:
    return combination._replace(options=replace(combination.options, engine="python"))


def _checkpoints(spec: RunSpec) -> int:
    return min(spec.options.record, int(spec.budget.amount)) if spec.budget.counts_steps else spec.options.record
