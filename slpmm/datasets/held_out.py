"""Choosing the rows that no method sees."""

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets.options import File
from slpmm.datasets.types import Features, Mask


def checked_share(dataset: str | None, file: File | None, test: float | None, test_file: File | None) -> float:
    """The share of rows to hold out, once it is certain that training and test rows each have one source."""
    if dataset is None and file is None:
        raise InputError("it runs on a file of your own: give --data FILE.")
    if dataset is not None and file is not None:
        raise InputError("it has its own data. With --data, name a family of problems in its place.")
    share = 0.0 if test is None else validation.fraction("test", test)
    if share and test_file is not None:
        raise InputError("Test rows come from problem.test or from --test-data. Give one of them.")
    return share


def stratified(classes: Indices, groups: Indices | None, share: float) -> Mask:
    """Which rows are held out: the share of each class, spread evenly over the groups.

    The training rows keep every class and every group.
    """
    # Unlike a Generator's, this stream is the same in every version of NumPy.
    order = np.random.RandomState(0).permutation(len(classes))
    if groups is not None:
        order = order[np.argsort(groups[order], kind="stable")]
    held = np.zeros(len(classes), bool)
    for code in np.unique(classes):
        rows = order[classes[order] == code]
        count = min(max(1, round(share * len(rows))), len(rows) - 1)
        held[rows[(2 * np.arange(count) + 1) * len(rows) // max(1, 2 * count)]] = True
    if groups is None:
        return held
    for group in np.setdiff1d(groups[held], groups[~held]):
        # One of the group's rows returns, in exchange for a row of its class whose group can spare it.
        row = np.argmax(groups == group)
        held[row] = False
        spare = ~held & (classes == classes[row]) & np.isin(groups, np.flatnonzero(np.bincount(groups[~held]) > 1))
        held[np.flatnonzero(spare)[:1]] = True
    return held


def earlier_periods(periods: int, share: float) -> int:
    """How many periods are for training. The latest are held out."""
    return periods - max(1, round(share * periods)) if share else periods


def leak_warnings(train: Features, test: Features) -> tuple[str, ...]:
    """A warning if many test rows repeat training rows."""
    # Rows are compared by a random weighted sum of their entries.
    weights = np.random.RandomState(0).uniform(1, 2, train.shape[1])
    with np.errstate(all="ignore"):
        # BLAS may round equal rows differently by their position; these loops do not.
        seen, held = (
            np.einsum("ij,j->i", rows, weights) if isinstance(rows, np.ndarray) else rows @ weights
            for rows in (train, test)
        )
    share = np.isin(held, seen).mean()
    if share <= 0.25:
        return ()
    return (f"{share:.0%} of the test rows are copies of training rows, so results on them may be too good.",)
