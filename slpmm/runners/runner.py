"""One sweep: reuse the stored runs, compute the others, and store each as it finishes.

The commands and the Python interface both come through here.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from slpmm.base import interrupts, validation
from slpmm.base.errors import InputError
from slpmm.base.files import cache_folder, is_writable
from slpmm.kernels.machine_code import announce
from slpmm.recording.machine import environment
from slpmm.results.analysis import Analysis
from slpmm.results.grid_search import SCALE
from slpmm.results.run import Run
from slpmm.results.store import Identity, Runs, Store
from slpmm.results.sweep import DEFAULT_TOLERANCE, Configuration, Sweep
from slpmm.runners.hashing.opened import merge_files
from slpmm.runners.planning.plan import Plan
from slpmm.runners.planning.stored import reusable_runs
from slpmm.runners.planning.tuning import Tuning, best_trials, final_round
from slpmm.runners.running.driver import run_to_store
from slpmm.runners.running.engines import compile_ahead, compiled_engine, parts_to_compile

if TYPE_CHECKING:
    from slpmm.runners.backends.local import LocalWorkers

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Takes a title and a number of runs, and gives the function to call as each finishes."""


@dataclass
class Runner:
    """Where a plan's runs are computed and stored."""

    jobs: int | None = None
    """The number of local workers. None leaves it to `joblib.parallel_config`, and without that means 1."""
    store: Store | None = None
    optimum: bool = True
    tolerance: float = DEFAULT_TOLERANCE
    command: str = ""
    progress: Progress = lambda *_: nullcontext(lambda: None)
    client: Any = None
    """A Dask client, whose cluster takes the place of the local workers."""
    patience: float = 60.0
    """The seconds for which that cluster may have no worker."""
    records_sweeps: bool = True
    """Whether the store gets each sweep's description. The parts of a leaderboard are no sweeps of their own."""

    def __post_init__(self) -> None:
        self.tolerance = validation.positive("tolerance", self.tolerance)
        if self.jobs is not None and not (isinstance(self.jobs, int) and (self.jobs == -1 or self.jobs >= 1)):
            raise InputError(f"jobs must be a positive whole number, or -1 for all cores; not {self.jobs!r}.")

    def run(self, plan: Plan) -> Analysis:
        self._prepare(plan, plan.configurations)
        sweep = replace(self.describe(plan), configurations=self._with_horizons(plan, plan.configurations))
        return Analysis(sweep, self._compute(plan, sweep))

    def tune(self, plan: Plan, tuning: Tuning) -> Analysis:
        """Run the trials, round after round, and any finalists; then each method's best trial on the reported seeds."""
        self._prepare(plan, tuning.trials)
        first_stage, new = self.describe(plan, tuning), tuning.trials
        trials, runs = dict[str, Configuration](), Runs()
        while new:
            # Two settings may round to one, which is then run once.
            added = self._with_horizons(plan, list({trial.key: trial for trial in new}.values()))
            runs |= self._compute(plan, replace(first_stage, trials=added), is_recorded=not trials)
            trials |= {trial.key: trial for trial in added}
            tried = Analysis(replace(first_stage, trials=list(trials.values())), runs)
            new = tuning.further(tried)
        if finalists := final_round(plan, tried, tuning.finalists):
            runs = runs | self._compute(plan, replace(first_stage, trials=finalists), is_recorded=False)
            trials |= {trial.key: replace(trial, seeds=trials[trial.key].seeds + trial.seeds) for trial in finalists}
            tried = Analysis(replace(first_stage, trials=list(trials.values())), runs)
        sweep = replace(tried.sweep, configurations=self._with_horizons(plan, best_trials(plan, tried)))
        return Analysis(sweep, runs | self._compute(plan, sweep))

    def _prepare(self, plan: Plan, configurations: list[Configuration]) -> None:
        """Make sure that the store can be written, compile what these configurations need, and find the optima."""
        if self.store is not None:
            try:
                self.store.folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.store.folder).close()
            except OSError as error:
                cause = f"Cannot write to {self.store.folder.parent}: {error.strerror}."
                raise InputError(f"{cause} Choose another folder for the results.") from error
        self._compile(plan, configurations)
        if self.optimum:
            plan.find_optima()

    def _with_horizons(self, plan: Plan, configurations: list[Configuration]) -> list[Configuration]:
        """A budget in seconds keeps the number of steps that an earlier sweep into this store measured."""
        earlier = []
        if self.store is not None and not plan.force and "seconds" in plan.grid.values:
            earlier = [old for sweep in self.store.sweeps(quietly=True) for old in sweep.trials + sweep.configurations]
        return plan.with_horizons(configurations, {old.key: old.horizon for old in earlier if old.horizon})

    def describe(self, plan: Plan, tuning: Tuning | None = None) -> Sweep:
        """The plan's sweep as it is stored. With a tuning, it is the first round of its trials."""
        tuning = tuning or Tuning([], [])
        trials = tuning.trials
        tuned = [key for key in tuning.keys if key != SCALE or any(key in trial.config for trial in trials)]
        return Sweep(
            list(plan.instances),
            [] if trials else plan.configurations,
            swept=list(dict.fromkeys([*plan.grid.swept, *tuned])),
            command=self.command,
            experiment=plan.grid.experiment,
            figure=plan.grid.figure,
            missing=plan.missing,
            tolerance=self.tolerance,
            trials=list(trials),
            tuned=tuned,
            choices=tuning.choices,
        )

    def _compute(self, plan: Plan, sweep: Sweep, is_recorded: bool = True) -> Runs:
        """The sweep's runs: from the store where they still stand, and computed where not."""
        runs: Runs = {}
        if self.store is not None:
            runs = {} if plan.force else reusable_runs(self.store, sweep.to_run, plan)
            if is_recorded and self.records_sweeps:
                self.store.write_sweep(sweep)
        title, missing = "Tuning" if sweep.is_tuning_stage else "Runs", sweep.size - len(runs)
        plan.inform(
            f"{title}: {sweep.size:,} in the grid, {len(runs):,} reused from the store, {missing:,} to compute."
        )
        seeds_served = _seeds_served(plan, sweep.to_run, runs)
        configurations = {configuration.key: configuration for configuration in sweep.to_run}
        refused = _refusals(plan, [key for key, _ in seeds_served], len(configurations))
        with self.progress(title, missing) as advance, closing(self._fan_out(plan, seeds_served, refused)) as finished:
            for (key, computed_seed), run in finished:
                if run.status != "ok":
                    interrupts.check()  # Ctrl-C may be what ended the run, which must not be stored then
                plan.notify_once(run.notice)
                # The problem may have read a file in this process, and carried its content to the worker.
                run = replace(run, files=merge_files(run.files, plan.files_read(key)))
                configuration = configurations[key]
                if run.cut_off:
                    plan.notify_once(_cut_off_notice(configuration, sweep.is_tuning_stage))
                for seed in seeds_served[key, computed_seed]:
                    if self.store is not None:
                        self.store.write(plan.instances[configuration.instance], configuration, seed, run)
                    runs[key, seed] = run
                    advance()
                interrupts.check()
        return runs

    @cached_property
    def _workers(self) -> "LocalWorkers":
        """They take seconds to start, so all the rounds of a sweep share them."""
        from slpmm.runners.backends.local import LocalWorkers

        return LocalWorkers(self.jobs)

    def _compile(self, plan: Plan, configurations: list[Configuration]) -> None:
        """Compile what the runs that are not stored need, and the cache lacks. Local workers share the work."""
        store = None if plan.force else self.store
        pairs = {
            (entry.instance, entry.algorithm, entry.config["engine"]): entry.key
            for entry in configurations
            if store is None or not all(store.holds(entry.key, seed) for seed in entry.seeds)
        }
        specs = {key: plan.spec(key).checked() for key in pairs.values()}
        by_name = {name: (key, part) for key, spec in specs.items() for part, name in parts_to_compile(spec).items()}
        if not by_name:
            return
        # The first method takes longest, as it brings the kernels that all share. The others are short, and go last.
        first, *others = by_name.values()
        parts = [first, *sorted(others, key=lambda entry: entry[1] == "method")]
        announce(folder := cache_folder("methods"))
        here = self.jobs == 1 or self.client or len(parts) == 1 or not is_writable(folder)
        with self.progress("Compiling", len(parts)) as advance:
            if here or self._workers.jobs == 1 or self._workers.share_memory or self._workers.dask_client:
                for key, part in parts:
                    compile_ahead(specs[key], part)
                    advance()
            else:
                from slpmm.runners.backends.tasks import Shipment

                self._workers.compile(Shipment({key: plan.spec(key) for key, _ in parts}, plan.keys), parts, advance)

    def _fan_out(
        self, plan: Plan, identities: Collection[Identity], refused: dict[str, str]
    ) -> Generator[tuple[Identity, Run], None, None]:
        """Yield each run as it finishes. Wherever it is computed, `run_to_store` does that."""

        def run_here(identity: Identity) -> tuple[Identity, Run]:
            key, seed = identity
            return identity, run_to_store(plan.spec(key), seed, plan.keys.watch)

        for key, seed in identities:
            if key in refused:
                yield (key, seed), Run("failed", refused[key], environment=environment())
        wanted = [(key, seed) for key, seed in identities if key not in refused]
        if not wanted or (self.jobs == 1 and self.client is None):
            yield from map(run_here, wanted)
            return
        from slpmm.runners.backends.tasks import Shipment

        workers = self._workers
        specs = {key: plan.spec(key) for key, _ in wanted}
        if client := self.client or workers.dask_client:
            from slpmm.runners.backends.cluster import run_on_cluster

            yield from run_on_cluster(client, Shipment(specs, plan.keys), wanted, self.patience)
        elif workers.jobs == 1:
            yield from map(run_here, wanted)
        elif workers.share_memory:
            yield from workers.map(run_here, ((identity,) for identity in wanted))
        else:
            yield from workers.run(Shipment(specs, plan.keys), wanted)


def _cut_off_notice(configuration: Configuration, in_trials: bool) -> str:
    return (
        f"{configuration.algorithm} ran out of budget in the middle of a step{', in tuning trials' * in_trials}. "
        "Such a run ends there, and is judged at the last point that it had yielded, or at its start."
    )


def _seeds_served(plan: Plan, configurations: Sequence[Configuration], stored: Runs) -> dict[Identity, list[int]]:
    """The runs to compute, each with the seeds that it serves. One run of a deterministic method serves them all.

    On each instance the methods take turns, seed by seed, so that a slow spell of the machine falls on all alike.
    """
    served, turns = defaultdict(list), dict[Identity, tuple[int, int]]()
    for configuration in configurations:
        turns |= {(configuration.key, seed): (configuration.instance, k) for k, seed in enumerate(configuration.seeds)}
        seeds = [seed for seed in configuration.seeds if (configuration.key, seed) not in stored]
        ignores_seed = plan.spec(configuration.key).ignores_seed
        for seed in seeds:
            served[configuration.key, seeds[0] if ignores_seed else seed].append(seed)
    return {identity: served[identity] for identity in sorted(served, key=turns.__getitem__)}


def _refusals(plan: Plan, keys: Sequence[str], total: int) -> dict[str, str]:
    """The reason for each key with engine=compiled that does not compile. If all `total` keys fail, it raises."""
    refused = {}
    for key in dict.fromkeys(keys):
        try:
            plan.notify_once(compiled_engine(plan.spec(key).checked()).notice)
        except InputError as error:
            refused[key] = str(error)
            if len(refused) == total:
                raise
    return refused
