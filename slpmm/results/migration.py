"""A sweep that an earlier release stored, in today's terms. The stored files stay as they are."""

from collections.abc import Callable, Iterable
from typing import Any

from slpmm.base import released
from slpmm.results.naming import builtin_look
from slpmm.results.sweep import FIRST_TUNING_SEED


def from_format_1(sweep: dict[str, Any], measured: Callable[[str, list[int]], Iterable[str]]) -> dict[str, Any]:
    """`measured` gives the names of the measures that the runs of a key and its seeds hold."""
    instances = []
    for position, instance in enumerate(sweep["instances"]):
        cells = (cell for cell in (*sweep["cells"], *sweep["trials"]) if cell["instance"] == position)
        measures = (list(measured(cell["key"], cell["seeds"])) for cell in cells)
        names = next((names for names in measures if names), [])
        added = {
            "config": _moved(instance["config"]),
            "measures": {name: entry for name, entry in released.FORMAT_1_MEASURES.items() if name in names},
            "shares": list(range(len(instance["names"]))) if released.FORMAT_1_PORTFOLIO in names else [],
        }
        instances.append(instance | added)
    return {name: value for name, value in sweep.items() if name != "cells"} | {
        "instances": instances,
        "configurations": [_configuration(cell) for cell in sweep["cells"]],
        "trials": [_configuration(cell) for cell in sweep["trials"]],
        "tuned": ["algorithm.scale"] if sweep["trials"] else [],
    }


def from_format_2(sweep: dict[str, Any]) -> dict[str, Any]:
    def completed(configuration: dict[str, Any]) -> dict[str, Any]:
        config = _with_settings(configuration, released.METHOD_SETTINGS_SINCE_FORMAT_2)
        has_rounds = "algorithm.rounds" in config and "iterations" in config
        return configuration | {"config": config, "own_budget": has_rounds and configuration["uses_exact"]}

    def with_new_settings(instance: dict[str, Any]) -> dict[str, Any]:
        config = instance["config"]
        return instance | {"config": config | released.SETTINGS_SINCE_FORMAT_2.get(config.get("problem._target_"), {})}

    sweep = _with_trials_apart(sweep) | {"instances": list(map(with_new_settings, sweep["instances"]))}
    return sweep | {part: list(map(completed, sweep[part])) for part in ("configurations", "trials")}


def from_format_3(sweep: dict[str, Any], written_as: int) -> dict[str, Any]:
    """Up to format 3, names and descriptions said what a thing was. Here they are read for the last time."""
    is_leaderboard = sweep["figure"] == "leaderboard"
    # Runs of format 1 have no grounds, also where a later release has saved them again.
    newer = {entry["instance"] for entry in (*sweep["configurations"], *sweep["trials"]) if entry.get("grounds")}

    def typed_instance(position: int, instance: dict[str, Any]) -> dict[str, Any]:
        config = dict(instance["config"])
        config |= released.SETTINGS_SINCE_FORMAT_3.get(config.get("problem._target_", ""), {})
        place = {key: config.pop(key) for key in ("regime", "track", "family", "held_out") if is_leaderboard}
        files = [key for key, value in config.items() if key.endswith((".file", "_file")) and isinstance(value, str)]
        generated = not files and "generated" in instance["description"].lower().partition(".")[0]
        hash_version = written_as if position in newer or is_leaderboard else 1
        typed = {"config": config, "place": place, "files": files, "generated": generated, "hash_version": hash_version}
        return instance | typed

    def typed_configuration(entry: dict[str, Any]) -> dict[str, Any]:
        control = is_leaderboard and entry["algorithm"] in ("limit", "slsqp", "unconstrained")
        config = _with_settings(entry, released.METHOD_SETTINGS_SINCE_FORMAT_3)
        return entry | {"config": config, "control": control, "archived": entry["key"].startswith("archived-")}

    return sweep | {
        "instances": [typed_instance(position, instance) for position, instance in enumerate(sweep["instances"])],
        "configurations": list(map(typed_configuration, sweep["configurations"])),
        "trials": list(map(typed_configuration, sweep["trials"])),
        "figure": "" if is_leaderboard else sweep["figure"],
    }


def _with_settings(configuration: dict[str, Any], added: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A configuration's config, with the settings that its method has gained since."""
    config = configuration["config"]
    # A method that was given as an object has no stored target. If it was a built-in one, it had that one's name.
    home = f"slpmm.algorithms.{configuration['algorithm']}."
    for target, settings in added.items():
        if config.get("algorithm._target_", target if target.startswith(home) else "") == target:
            config = config | {f"algorithm.{key}": value for key, value in settings.items()}
    return config


def _with_trials_apart(sweep: dict[str, Any]) -> dict[str, Any]:
    """Move tuning trials to `trials`. Format 2 listed them as reported in a first stage, and in joined sweeps."""
    if sweep["trials"] or not (sweep["tuned"] or sweep["command"].split()[:2] == ["slpmm", "tune"]):
        return sweep
    parts: dict[str, list[dict[str, Any]]] = {"configurations": [], "trials": []}
    for configuration in sweep["configurations"]:
        seeds, has_one_checkpoint = configuration["seeds"], configuration["config"]["record"] == 1
        tuning = [seed for seed in seeds if has_one_checkpoint and seed >= FIRST_TUNING_SEED]
        reported = [seed for seed in seeds if seed not in tuning]
        for part, part_seeds in (("configurations", reported), ("trials", tuning)):
            if part_seeds:
                parts[part].append(configuration | {"seeds": part_seeds})
    return sweep | parts


def _configuration(cell: dict[str, Any]) -> dict[str, Any]:
    config = _moved(cell["config"]) | {"engine": "auto", "variance_reduction": False}
    # Any other name was a user's method, even if a built-in one has it today.
    look = builtin_look(cell["algorithm"]) if cell["algorithm"] in released.NAMES["algorithm"] else {}
    return cell | {"config": config, "look": look}


def _moved(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: released.MOVED.get(value, value) if key.endswith("._target_") else value for key, value in config.items()
    }
