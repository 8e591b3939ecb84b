"""What the readers return: validated arrays, and a description of how they were read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from slpmm.base.arrays import Indices, Matrix, Vector

Mask: TypeAlias = NDArray[np.bool_]
Features: TypeAlias = Matrix | sparse.csr_array
"""One row for each sample, in float64: C-ordered, or CSR as `canonical` returns it."""
Levels: TypeAlias = Mapping[str, tuple[str, ...]]
"""The values of each column of text. Until it is encoded, such a column holds indices into them."""
Variable: TypeAlias = NDArray[Any] | sparse.csr_array
Variables: TypeAlias = dict[str, Variable | None]
"""The named arrays of a .mat or .npz file. None stands for a variable of a kind that is never loaded."""


@dataclass(frozen=True, eq=False)
class Categories:
    """A column of classes or groups. `codes` holds each row's index into `names`, which are sorted."""

    codes: Indices
    names: tuple[str, ...]
    place: str  # the file and the column, for messages
    nominal: bool = False  # they are declared to be categories, even if they are spelled as numbers


@dataclass(frozen=True)
class Origin:
    """How the training file was laid out and read, so that more rows can be read like it."""

    layout: Sequence[str] = ()  # the name of every column by position; empty if those are just the features
    has_header: bool = False
    label: str = "label"
    group: str | Sequence[str] | None = None  # the column of the groups, or several
    first_index: int = 1  # whether LIBSVM's indices start at 0 or at 1
    reading: Mapping[str, Any] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)  # from a frame's names to those given in their place

    @property
    def group_columns(self) -> tuple[str, ...]:
        return (self.group,) if isinstance(self.group, str) else tuple(self.group or ())

    def grouped_by(self, names: Sequence[str]) -> "Origin":
        return replace(self, group=names[0] if len(names) == 1 else list(names) or None)


@dataclass(frozen=True, eq=False)
class RawRows:
    """Rows as a file has them, before any encoding. `names` are those of the columns of `features`."""

    features: Features
    names: Sequence[str]
    labels: Categories | None = None
    levels: Levels = field(default_factory=dict)
    groups: Categories | None = None
    description: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class LabelledData(RawRows):
    """Rows to train on: they have labels, of which one is the positive class."""

    labels: Categories = field()
    positive_class: int = field(kw_only=True)
    origin: Origin = field(default_factory=Origin)

    @property
    def positive(self) -> Mask:
        return self.labels.codes == self.positive_class


@dataclass(frozen=True, eq=False)
class ReturnsData:
    """Simple returns in C-ordered float64, with a row for each period, oldest first, and a column for each asset."""

    returns: Matrix
    benchmark: Vector
    names: Sequence[str]
    description: str
    warnings: tuple[str, ...] = ()
    unit: str = "fractions"  # what the source held: "prices", or returns as "fractions" or in "percent"
    series: Sequence[str] = ()  # the names of the assets and the benchmark, in the source's order


@dataclass(frozen=True)
class NumberedNames(Sequence[str]):
    """x1, x2, … and then `extra`, made on demand: millions of strings would outweigh a sparse matrix."""

    columns: int
    extra: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.columns + len(self.extra)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        position = range(len(self))[index]
        return f"x{position + 1}" if position < self.columns else self.extra[position - self.columns]


def canonical(matrix: Any) -> sparse.csr_array:
    """A SciPy sparse matrix as float64 CSR, sorted and without duplicates or stored zeros."""
    if matrix.format != "coo":
        # Conversion trusts the indices, and would write out of bounds on those of a damaged file.
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("the pointers of a sparse matrix are out of order")
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"a sparse matrix holds {matrix.dtype} values, not real numbers")
    rows = sparse.csr_array(matrix.astype(np.float64, copy=False))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    # The limits keep every index within 32 bits, and one index type means one compiled kernel.
    rows.indices, rows.indptr = rows.indices.astype(np.int32, copy=False), rows.indptr.astype(np.int32, copy=False)
    return rows


def unmasked(values: Any) -> Any:
    """The values with a gap for each masked cell. NumPy's conversions would use the number under the mask."""
    if isinstance(values, list | tuple) and any(isinstance(part, np.ma.MaskedArray) for part in values):
        return [unmasked(part) for part in values]
    if not isinstance(values, np.ma.MaskedArray):
        return values
    if values.dtype.names or not np.ma.is_masked(values):  # records are refused wherever they are given
        return values.data
    return np.where(values.mask, np.nan, values.data if values.dtype.kind in "iuf" else values.data.astype(object))[()]


def dense(matrix: Variable) -> NDArray[Any]:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
