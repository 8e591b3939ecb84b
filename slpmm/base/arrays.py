"""Names for the array types used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def as_floats(values: ArrayLike) -> Vector:
    """The array itself if it is already what the kernels take, and a converted copy if not."""
    return np.ascontiguousarray(values, np.float64)
