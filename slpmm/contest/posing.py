"""A problem under an edition's rules: its data, its budget, and what its oracle grants."""

from slpmm.contest.rules import PASSES, SAMPLING, Edition
from slpmm.problems.problem import Problem
from slpmm.results.sweep import Place
from slpmm.runners.planning import instances
from slpmm.runners.planning.configs import Configs
from slpmm.runners.spec import OracleRules


def load(edition: Edition, name: str, regime: str) -> Problem:
    usual = Configs().option("problem", name)
    config = {**usual, **edition.tasks[name].settings}
    if "sampling" in config:  # the others draw from a distribution
        config["sampling"] = "independent" if regime == SAMPLING else "permutation"
    return instances.load(name, usual, config)


def budget(edition: Edition, regime: str, problem: Problem) -> float:
    """In epochs of rows evaluated."""
    return edition.epochs if regime == PASSES else edition.samples * sum(problem.batch_sizes) / problem.epoch_size


def oracle_rules(edition: Edition, regime: str) -> OracleRules:
    return OracleRules(enforces_budget=True, grants_exact=regime == PASSES, charges_each_part=edition.ranks_exact)


def place(edition: Edition, name: str, problem: Problem, regime: str, track: str) -> Place:
    task = edition.tasks[name]
    return Place(regime, track, task.family, task.held_out, edition.number, budget(edition, regime, problem))
