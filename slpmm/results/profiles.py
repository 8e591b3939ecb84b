"""Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009), over problems and seeds."""

from collections.abc import Sequence

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.results.verdict import Verdict


def profiles(verdicts: Sequence[Verdict]) -> dict[str, tuple[Vector, Vector]]:
    """For each method, an entry for each problem with an optimum and each seed that all methods ran: its time to
    target as a multiple of the quickest method's, and its epochs to target. Both are infinite if it never arrives.
    """
    usable = [verdict for verdict in verdicts if verdict.reference.is_optimum]
    leaders = [dict(zip(verdict.methods, verdict.leaders, strict=True)) for verdict in usable]
    methods = [name for name in (leaders[0] if leaders else ()) if all(name in by_name for by_name in leaders)]
    if not methods:
        return {}

    def arrivals(axis: str) -> Matrix:
        blocks = []
        for by_name in leaders:
            shared = sorted(set.intersection(*(set(by_name[name].runs) for name in methods)))
            by_seed = [dict(zip(by_name[name].runs, by_name[name].arrivals[axis], strict=True)) for name in methods]
            blocks.append([[costs[seed] for seed in shared] for costs in by_seed])
        return np.hstack(blocks)

    times = np.maximum(arrivals("cputime"), 1e-9)
    ratios = np.divide(times, times.min(axis=0), out=np.full_like(times, np.inf), where=np.isfinite(times))
    return dict(zip(methods, zip(ratios, arrivals("epoch"), strict=True), strict=True))
