"""Which stored runs can be reused, and why the others cannot."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from slpmm.results.run import Run
from slpmm.results.store import Runs, Store
from slpmm.results.sweep import Configuration
from slpmm.runners.hashing.opened import changed_files
from slpmm.runners.planning.plan import Plan
from slpmm.runners.reuse.probes import probe_method


def reusable_runs(store: Store, configurations: Sequence[Configuration], plan: Plan) -> Runs:
    """The stored runs that need not be computed again. Failed runs are retried, and outdated ones are reported."""

    @cache
    def probe(key: str) -> str:
        return probe_method(plan.spec(key))

    def objection(key: str, run: Run) -> str:
        if paths := changed_files(run.files):
            return f"the {'code' if paths[0].endswith('.py') else 'data'} changed ({paths[0]})"
        return "the data that a method takes in changed" if run.probe and run.probe != probe(key) else ""

    stored = store.read(configurations)
    objections = {(key, seed): objection(key, run) for (key, seed), run in stored.items() if run.status != "failed"}
    reasons = Counter(reason for reason in objections.values() if reason)
    for wanted in (wanted for wanted in configurations if wanted.horizon):
        if count := sum(store.holds(wanted.key, seed) and (wanted.key, seed) not in stored for seed in wanted.seeds):
            reasons["the steps that fit in the seconds were measured again"] += count
    absent = [wanted for wanted in configurations if not any((wanted.key, seed) in stored for seed in wanted.seeds)]
    for reason, count in (reasons + _superseded(store, absent, plan)).items():
        plan.notify(f"{count:,} stored run{' is' if count == 1 else 's are'} not reused, because {reason}.")
    return {identity: stored[identity] for identity, reason in objections.items() if not reason}


def _superseded(store: Store, configurations: Sequence[Configuration], plan: Plan) -> Counter[str]:
    """For each reason, how many of these runs are stored with the same settings under an outdated key."""
    reasons = Counter[str]()
    if not configurations:
        return reasons
    earlier = {
        old.grounds.get("settings") or (sweep.instances[old.instance].problem, old.algorithm): old
        for sweep in store.sweeps(quietly=True)
        for old in (*sweep.trials, *sweep.configurations)
    }
    for now in configurations:
        names = plan.instances[now.instance].problem, now.algorithm
        before = earlier.get(now.grounds["settings"]) or earlier.get(names)
        if before is not None and (count := sum(store.holds(before.key, seed) for seed in now.seeds)):
            reasons[_difference(before, now)] += count
    return reasons


def _difference(before: Configuration, now: Configuration) -> str:
    if not before.grounds:
        return "the code changed (an earlier release of slpmm computed them)"
    old, new = before.grounds["versions"].split(", "), now.grounds["versions"].split(", ")  # as in "numpy 2.1"
    upgraded = {entry.split()[0] for entry in old} & {entry.split()[0] for entry in new if entry not in old}
    changes = ["the code"] if before.code_hash != now.code_hash else []
    if before.grounds["data"] != now.grounds["data"]:
        changes.append("the data")
    if upgraded:
        was, becomes = (", ".join(entry for entry in side if entry.split()[0] in upgraded) for side in (old, new))
        changes.append(f"the versions (from {was} to {becomes})")
    # If none of these changed, the problem's probe did, so the problem gets other data from somewhere.
    return f"{' and '.join(changes or ['the data'])} changed"
