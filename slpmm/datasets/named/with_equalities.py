"""Eight small LIBSVM tables, each with the five equalities that Fang, Na, Mahoney and Kolar gave it.

A file's first column is the label. Its last five rows are no data: they hold b, and then A.
"""

import numpy as np

from slpmm.base.arrays import Matrix, Vector
from slpmm.datasets.named.downloads import fetch
from slpmm.datasets.named.sources import WITH_EQUALITIES
from slpmm.datasets.types import Mask

NAMES = tuple(WITH_EQUALITIES)
_EQUALITIES = 5


def rows(name: str) -> tuple[Matrix, Mask, tuple[str, str]]:
    """The features, which rows have the larger label, and the two labels."""
    table = _read(name)[:-_EQUALITIES]
    low, high = np.unique(table[:, 0])
    return np.ascontiguousarray(table[:, 1:]), table[:, 0] == high, (f"{low:g}", f"{high:g}")


def system(name: str, width: int) -> tuple[Matrix, Vector]:
    """A and b. If the problem is wider than the file, by an intercept, that is left free."""
    table = _read(name)[-_EQUALITIES:]
    return np.pad(table[:, 1:], ((0, 0), (0, max(width + 1 - table.shape[1], 0)))), table[:, 0]


def _read(name: str) -> Matrix:
    return np.loadtxt(next(path for path in fetch(name) if path.name == WITH_EQUALITIES[name][0]))
