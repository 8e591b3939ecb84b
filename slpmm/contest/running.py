"""Running methods under the leaderboard's rules. The archive was made in the same way as a user's entry is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from slpmm.algorithms.slsqp import SLSQP
from slpmm.algorithms.unconstrained import Unconstrained
from slpmm.base.errors import InputError, MissingDataError, RefusalError
from slpmm.contest import fingerprints
from slpmm.contest import rules as fixed
from slpmm.contest.assembly import assemble
from slpmm.contest.limit import Limit
from slpmm.contest.rules import PASSES, REGIMES, SAMPLING, TASKS, Rules
from slpmm.problems.optimum import Optimum
from slpmm.problems.problem import Problem
from slpmm.results.analysis import Analysis
from slpmm.results.boards import TUNED, UNTUNED
from slpmm.results.sweep import Place, Sweep
from slpmm.runners.planning import instances
from slpmm.runners.planning.configs import Configs
from slpmm.runners.planning.grid import Combination, Grid, Values, has_setting
from slpmm.runners.planning.plan import Listener, Plan
from slpmm.runners.planning.search import plan_search
from slpmm.runners.planning.targets import GIVEN, Config, target_of
from slpmm.runners.runner import Runner
from slpmm.runners.spec import OracleRules

_CONTROLS = (Limit, SLSQP, Unconstrained)


@dataclass
class _RegimeGrid(Grid):
    """A grid in which each problem has a budget of its own, which the oracle enforces."""

    regime: str = ""
    budgets: dict[str, float] = field(default_factory=dict)

    def combinations(self) -> Iterator[Combination]:
        rules = OracleRules(enforces_budget=True, grants_exact=self.regime == PASSES)
        for combination in super().combinations():
            engine = "python" if isinstance(combination.algorithm_config.get(GIVEN), Limit) else "auto"
            options = replace(combination.options, evaluations=self.budgets[combination.problem], engine=engine)
            yield combination._replace(options=options, rules=rules)


@dataclass
class Contest:
    """Methods, by name and with their configs, that are to be run on some of the leaderboard's problems."""

    methods: dict[str, Config]
    runner: Runner
    notify: Listener
    settings: Values = field(default_factory=dict)
    """One value for each of some keys such as `algorithm.scale`."""
    renamed: dict[str, str] = field(default_factory=dict)
    """As for `Grid`."""
    optima: Mapping[str, Optimum] = field(default_factory=dict)
    """For each problem, the optimum to judge by. Without any, they are computed."""
    rules: Rules = field(default_factory=Rules)
    force: bool = False
    rivals: Sweep = field(default_factory=lambda: Sweep([], []))
    """The results that the methods will stand among. The data must be theirs, and the labels must not."""

    def __post_init__(self) -> None:
        self.runner = replace(self.runner, optimum=not self.optima, records_sweeps=False)
        self._plans: dict[str, Plan] = {}
        self._missing: dict[str, str] = {}
        self._differing: list[str] = []

    def plan(self, names: Sequence[str]) -> list[Plan]:
        """Load these problems and check the methods on them, so that a mistake shows before any run."""
        refusals = []
        for regime in REGIMES:
            problems = self._problems([name for name in names if regime in TASKS[name].regimes], regime)
            if problems and (methods := self._admitted(regime)):
                try:
                    self._plans[regime] = self._plan(regime, problems, methods, {})
                except RefusalError as error:
                    refusals.append(str(error))
        if not self._plans and (self._missing or refusals):
            raise (MissingDataError if self._missing else RefusalError)("\n".join([*self._missing.values(), *refusals]))
        for reason in (*refusals, *(self._missing[name] for name in self._differing)):
            self.notify(f"Left out: {reason}")
        return list(self._plans.values())

    def run(self, tune: bool) -> Analysis:
        """Both tracks of what was planned. A method that is not tuned stands in the tuned track as it is."""
        parts = []
        for regime, plan in self._plans.items():
            untuned = self.runner.run(plan)
            tuned = (self._tuned(regime, plan) or untuned) if tune else _marked_untuned(untuned)
            parts += [_placed(untuned, plan, regime, UNTUNED), _placed(tuned, plan, regime, TUNED)]
        return assemble(parts, missing=self._missing, differing=self._differing, command=self.runner.command)

    def _problems(self, names: list[str], regime: str) -> dict[str, Problem]:
        """Those whose data is at hand, and is the rivals'."""
        expected = {instance.problem: instance.fingerprint for instance in self.rivals.instances}
        problems = {}
        for name in (name for name in names if name not in self._missing):
            try:
                problem = self._load(name, regime)
            except MissingDataError as error:
                self._missing[name] = str(error)
                continue
            if name in expected and not fingerprints.agree(fingerprints.of(problem), expected[name]):
                self._differing.append(name)
                self._missing[name] = (
                    f"{name} has other data here than when the archive was made, so the errors would not compare. "
                    "A data file has changed, or the library that provides it."
                )
            else:
                problems[name] = problem
        return problems

    def _load(self, name: str, regime: str) -> Problem:
        usual = Configs().option("problem", name)
        config = {**usual, **TASKS[name].settings, "batch": usual["batch"] * self.rules.batch_factor}
        if "sampling" in config:  # the others draw from a distribution
            config["sampling"] = "independent" if regime == SAMPLING else "permutation"
        return instances.load(name, usual, config)

    def _admitted(self, regime: str) -> dict[str, Config]:
        """With independent draws there are no exact values, and in passes the limit means nothing."""
        admitted = {}
        for name, config in self.methods.items():
            method = config[GIVEN] if GIVEN in config else target_of("algorithm", name, config)
            if regime == SAMPLING and getattr(method, "needs_exact", False) is True:
                self.notify(f"Left out: {name} needs exact values, and there are none with independent draws.")
            elif regime == SAMPLING or not isinstance(method, Limit):
                admitted[name] = config
        return admitted

    def _tuned(self, regime: str, untuned: Plan) -> Analysis | None:
        """None if no method has anything to tune."""
        also: Values = {"variance_reduction": [False, True]} if regime == PASSES else {}
        problems = {name: config[GIVEN] for name, config in untuned.grid.problems.items()}
        plan = self._plan(regime, problems, untuned.grid.algorithms, also)
        tuning = plan_search(plan, list(also), self.rules.trials, 3, fixed.TUNING_SEEDS)
        return self.runner.tune(plan, tuning) if tuning.trials else None

    def _plan(self, regime: str, problems: dict[str, Problem], methods: dict[str, Config], also: Values) -> Plan:
        """The problems are given as objects, so no preset applies."""
        values: Values = {"evaluations": [self.rules.epochs], "record": [fixed.CHECKPOINTS], "seed": [*fixed.SEEDS]}
        # A setting may belong to a method that this regime leaves out.
        settings = {
            key: value
            for key, value in self.settings.items()
            if len(methods) == len(self.methods)
            or any(has_setting(key, name, config) for name, config in methods.items())
        }
        looks = {entry.algorithm: entry.look for entry in self.rivals.configurations}
        grid = _RegimeGrid(
            {name: {GIVEN: problem} for name, problem in problems.items()},
            methods,
            values | settings | also,
            renamed=self.renamed,
            skips_refusals=True,
            taken_looks=[look for name, look in looks.items() if name not in self.methods],
            regime=regime,
            budgets={name: self._budget(regime, problem) for name, problem in problems.items()},
        )
        plan = Plan(grid, self.notify, force=self.force)
        for entry in plan.configurations:
            if entry.own_budget:
                raise InputError(f"{entry.algorithm} takes its own number of rounds, so it cannot keep to the budget.")
        for position, (instance, problem) in enumerate(zip(plan.instances, plan.problems, strict=True)):
            plan.instances[position] = replace(
                instance,
                optimum=self.optima.get(instance.problem, instance.optimum),
                constraint_scale=instance.constraint_scale / self.rules.violation_weight,
                fingerprint=fingerprints.of(problem),
            )
        return plan

    def _budget(self, regime: str, problem: Problem) -> float:
        if regime == PASSES:
            return self.rules.epochs
        return self.rules.samples / self.rules.batch_factor * sum(problem.batch_sizes) / problem.epoch_size


def _marked_untuned(analysis: Analysis) -> Analysis:
    marked = [
        replace(entry, look=entry.look | {"label": f"{entry.look['label']}, untuned"})
        for entry in analysis.sweep.configurations
    ]
    return Analysis(replace(analysis.sweep, configurations=marked), analysis.runs)


def _placed(analysis: Analysis, plan: Plan, regime: str, track: str) -> Analysis:
    """The sweep of one regime and track, as the boards know it."""
    sweep, placed = analysis.sweep, []
    for instance in sweep.instances:
        task = TASKS[instance.problem]
        placed.append(replace(instance, place=Place(regime, track, task.family, task.held_out), changed={}))
    controls = {entry.algorithm for entry in plan.configurations if type(plan.spec(entry.key).method) in _CONTROLS}
    entries = [replace(entry, control=entry.algorithm in controls) for entry in sweep.configurations]
    return Analysis(replace(sweep, instances=placed, configurations=entries), analysis.runs)
