"""The first edition's results, which are all in one table and not in entries."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

from slpmm.results import bundle
from slpmm.results.analysis import Analysis
from slpmm.results.boards import UNTUNED
from slpmm.results.replicates import mean
from slpmm.results.sweep import Configuration, Place, Sweep

FOLDER = Path(__file__).with_name("archived")


def described() -> Sweep:
    sweep = Sweep.from_json(json.loads(gzip.decompress((FOLDER / "sweep.json.gz").read_bytes())))
    budgets = {each.instance: each.config["evaluations"] for each in sweep.configurations}
    instances = [instance.moved(budget=budgets[position]) for position, instance in enumerate(sweep.instances)]
    relabelled = [
        replace(each, look=each.look | {"label": "Sample-average optimum"}) if each.algorithm == "limit" else each
        for each in sweep.configurations
    ]
    return replace(sweep, instances=instances, configurations=relabelled)


def read() -> Analysis:
    """Its runs have times from one machine, from which their relative times follow."""
    sweep, runs = described(), bundle.read(FOLDER / "runs.parquet")

    def seconds(configuration: Configuration) -> float:
        own = (runs[configuration.key, seed] for seed in configuration.seeds)
        return mean([run.final("cputime") for run in own if run.status == "ok"])

    def where(configuration: Configuration, **changes: str) -> tuple[str, Place | None]:
        instance = sweep.instances[configuration.instance].moved(**changes)
        return instance.problem, instance.place

    of_gda = {where(each): seconds(each) for each in sweep.configurations if each.algorithm == "gda"}
    ratios = (seconds(each) / of_gda[where(each, track=UNTUNED)] for each in sweep.configurations)
    timed = [
        replace(each, relative_time=ratio if ratio > 0 else None)
        for each, ratio in zip(sweep.configurations, ratios, strict=True)
    ]
    return Analysis(replace(sweep, configurations=timed), runs)
