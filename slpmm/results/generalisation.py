"""How solutions fare on the rows that no method saw. Nothing here enters a ranking or a choice."""

import numpy as np

from slpmm.base.arrays import Indices
from slpmm.results.replicates import Replicates
from slpmm.results.sweep import Instance

TEST = "_test"
_ROUNDING = 1e-9


def has_test(replicates: Replicates) -> bool:
    return any(f"objective{TEST}" in run.metrics for run in replicates.ok)


def failures_in_test(replicates: Replicates) -> Indices:
    """The positions in `ok` of the runs that are feasible in training and not in test, strictly or to tolerance."""
    training, test = (
        replicates.judged("constraint", rows) / replicates.reference.constraint_scale for rows in ("", TEST)
    )
    limits = np.array([[_ROUNDING], [replicates.tolerance]])
    return np.flatnonzero(((training <= limits) & (test > limits)).any(axis=0))


def optimum_fails_in_test(instance: Instance) -> bool:
    return instance.optimum.metrics.get(f"constraint{TEST}", 0.0) > _ROUNDING * instance.constraint_scale
