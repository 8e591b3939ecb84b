"""Features, labels and groups from LIBSVM rows, or from the variables of a .mat or .npz file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from slpmm.base.errors import InputError
from slpmm.datasets import categories, limits
from slpmm.datasets.formats.libsvm import SparseRows
from slpmm.datasets.options import Options
from slpmm.datasets.tables.features import read_labels
from slpmm.datasets.tables.roles import LABEL_NAMES
from slpmm.datasets.tables.table import Column, Table
from slpmm.datasets.tables.values import blank, complete_rows
from slpmm.datasets.types import Features, LabelledData, NumberedNames, Origin, Variable, Variables, canonical, dense
from slpmm.datasets.wording import counted, description, listed, quoted

_NAME_VARIABLES = ("feature_names", "names", "columns", "tickers", "assets")
"""The variables that may name the columns of the matrix."""


class VariablePool:
    """The variables of a .mat or .npz file. One that is taken or discarded leaves `vectors` or `matrices`."""

    def __init__(self, path: Path, variables: Variables) -> None:
        self.path, self._all, self._used = path, variables, set[str]()
        usable = {
            name: value
            for name, value in variables.items()
            if value is not None and value.dtype.kind in "biufSUM" and value.ndim in (1, 2)
        }
        self.vectors = {name: value for name, value in usable.items() if 1 < max(value.shape) == np.prod(value.shape)}
        numeric = {name: value for name, value in usable.items() if value.dtype.kind in "biuf"}
        self.matrices = {name: value for name, value in numeric.items() if value.ndim == 2 and min(value.shape) > 1}

    def find(self, name: str | None) -> str | None:
        if name is None or name in self._all:
            return name
        matches = [key for key in self._all if key.casefold() == name.casefold()]
        return matches[0] if len(matches) == 1 else None

    def named(self, name: str, flag: str) -> str:
        if (found := self.find(name)) is None:
            raise InputError(f"{self.path} has no variable {quoted(name)} for {flag}. {self._contents()}")
        return found

    def only(self, candidates: Sequence[str], wanted: str, remedy: str = "Leave the others out with --drop") -> str:
        if not candidates:
            raise InputError(f"{self.path} has no {wanted}. {self._contents()}")
        if len(candidates) > 1:
            raise InputError(f"{self.path} has more than one {wanted}: {listed(candidates)}. {remedy}.")
        return candidates[0]

    def discard(self, names: Sequence[str]) -> None:
        for name in names:
            if found := self.find(name):
                self.vectors.pop(found, None)
                self.matrices.pop(found, None)

    def take(self, name: str) -> Variable:
        self._used.add(name)
        return self.vectors.pop(name) if name in self.vectors else self.matrices.pop(name)

    def column(self, name: str, flag: str, rows: int | None = None) -> Column:
        """A vector as a column, which must have this many rows."""
        if name not in self.vectors or rows not in (None, max(self.vectors[name].shape)):
            wanted = "a vector" if rows is None else f"a vector of {rows:,} values"
            raise InputError(f"{self.path}: {flag} {quoted(name)} is not {wanted}. {self._contents()}")
        vector = self.take(name)
        limits.check_shape(self.path, vector.shape)
        values = dense(vector).ravel()
        if values.dtype.kind in "SUM":
            return Column(name, 0, pc.utf8_trim_whitespace(pa.array(values.astype(str).tolist(), pa.large_string())))
        return Column(name, 0, pa.array(values.astype(np.float64)))

    def column_names(self, width: int) -> tuple[str, ...] | None:
        for name in _NAME_VARIABLES:
            value = self.vectors.get(name)
            if value is not None and value.dtype.kind == "U" and len(set(value.flat)) == value.size == width:
                self.take(name)
                return tuple(value.ravel().tolist())
        return None

    def unused(self) -> tuple[str, ...]:
        """A note on the variables that were given no role, if there are any."""
        names = [name for name in self._all if name not in self._used]
        return (f"not used: {listed(names)}",) if names else ()

    def _contents(self) -> str:
        def shape(value: Variable | None) -> str:
            if value is None:
                return "not loaded: cells, structs and pickled objects never are"
            return f"{' x '.join(map(str, value.shape)) or 'one'} {value.dtype.name}"

        entries = [f"{quoted(name)} ({shape(value)})" for name, value in list(self._all.items())[:12]]
        return f"The file holds {', '.join(entries) or 'nothing'}."


def from_matrix(path: Path, content: SparseRows | Variables, options: Options, multiclass: bool) -> LabelledData:
    if options.one_hot or options.category:
        flag = "--one-hot" if options.one_hot else "--category"
        raise InputError(f"{path} holds a matrix of numbers, to which {flag} does not apply. Save it as a table.")
    layout: Sequence[str]
    if isinstance(content, SparseRows):
        if options.label is not None and options.label.casefold() != "label":
            raise InputError(f"{path} is a LIBSVM file, whose rows start with their label. Leave out --label.")
        features, layout, table = content.features, NumberedNames(content.features.shape[1]), content.labels
    else:
        features, layout, table = from_variables(VariablePool(path, content), options)
    features, names, table = without_groups(features, layout, table, options.group)
    if options.keep:
        features, names = _kept_columns(path, features, names, options.keep)

    label, *group = table.columns
    labels, positive, groups = read_labels(table, table.columns, options.positive, None)
    storage = "" if isinstance(features, np.ndarray) else f" (sparse, {counted(features.nnz, 'value')})"
    size = f"{counted(len(table.rows), 'row')}, {counted(len(names), 'feature')}{storage}"
    classes = categories.describe_classes(labels, positive, multiclass)
    account = description(f"{path.name}: {size}; {classes}", table.notes)
    first_index = content.first_index if isinstance(content, SparseRows) else 1
    has_header = not isinstance(layout, NumberedNames)
    layout = () if layout is names else layout
    origin = Origin(layout, has_header, label.name, first_index=first_index, reading=options.of_format())
    origin = origin.grouped_by([column.name for column in group])
    return LabelledData(features, names, labels, {}, groups, account, table.warnings, origin, positive_class=positive)


def _kept_columns(
    path: Path, features: Features, names: Sequence[str], wanted: Sequence[str]
) -> tuple[Features, Sequence[str]]:
    for name in wanted:
        if name not in names:
            raise InputError(f"{path} has no feature {quoted(name)} for --keep. Its features are {listed(names)}.")
    places = sorted({names.index(name) for name in wanted})
    return as_features(str(path), features[:, places]), tuple(names[place] for place in places)


def from_variables(pool: VariablePool, options: Options) -> tuple[Features, Sequence[str], Table]:
    """The features, their names, and a table of the labels and of the variables that hold groups."""
    pool.discard([pool.named(name, "--drop") for name in options.drop])
    groups = list(dict.fromkeys(filter(None, map(pool.find, options.group))))
    if options.label is None:
        vectors = [name for name in pool.vectors if name not in (*groups, *_NAME_VARIABLES)]
        conventional = [name for name in vectors if name.casefold() in (*LABEL_NAMES, "b")]
        label = pool.only(conventional or vectors, "vector of labels", "Name it with --label")
    else:
        label = pool.named(options.label, "--label")
    columns = [pool.column(label, "--label")]
    rows = len(columns[0].cells)
    columns += [pool.column(group, "--group", rows) for group in groups]

    fitting = [name for name, value in pool.matrices.items() if rows in value.shape] or [
        name for name, value in pool.vectors.items() if value.dtype.kind in "biuf" and rows in value.shape
    ]
    source = pool.only(fitting, f"matrix with a row for each of the {rows:,} labels in {quoted(label)}")
    matrix = pool.take(source)
    matrix = matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
    notes = [f"features from {quoted(source)}, labels from {quoted(label)}"]
    if matrix.shape[0] != rows:
        matrix = matrix.T
        notes.append("transposed to a row a sample")
    elif matrix.shape[1] == rows:
        notes.append("the matrix is square, and its rows are taken as the samples")
    names = pool.column_names(matrix.shape[1]) or NumberedNames(matrix.shape[1])
    table = Table(pool.path, tuple(columns), np.arange(1, rows + 1), None, (*notes, *pool.unused()))

    where = f"{pool.path}, variable {quoted(source)}"
    features = as_features(where, matrix)
    if options.drop_missing:
        incomplete = np.isnan(abs(features) @ np.ones(features.shape[1]))
        table = table.with_columns(
            [*columns, Column(source, 0, pa.nulls(rows))]
        )  # so that messages can name the matrix
        table = complete_rows(table, [*map(blank, columns), incomplete])
        features, table = features[table.rows - 1], table.with_columns(table.columns[:-1])
    check_finite(where, features, table.rows)
    return features, names, table


def without_groups(
    features: Features, names: Sequence[str], table: Table, groups: Sequence[str]
) -> tuple[Features, Sequence[str], Table]:
    """Move the groups from among the features to the table of labels, unless they are there already."""
    variables, columns = table.with_columns(table.columns[1:]), []
    for group in dict.fromkeys(groups):
        if variables.has(group):
            columns.append(variables.find(group, "--group"))
            continue
        if group not in names:
            raise InputError(
                f"{table.path} has no variable or column {quoted(group)} for --group. Its columns are {listed(names)}."
            )
        place = names.index(group)
        columns.append(Column(group, 0, pa.array(dense(features[:, [place]]).ravel())))
        features = as_features(str(table.path), features[:, np.delete(np.arange(len(names)), place)])
        names = (*names[:place], *names[place + 1 :])
    return features, names, table.with_columns([table.columns[0], *columns])


def as_features(where: str, matrix: Variable) -> Features:
    if not matrix.shape[1]:
        raise InputError(f"{where} has no columns.")
    if not isinstance(matrix, np.ndarray):
        return canonical(matrix)
    limits.check_shape(where, matrix.shape)
    return np.ascontiguousarray(matrix, dtype=np.float64)


def check_finite(where: str, features: Features, rows: Sequence[int] | np.ndarray) -> None:
    values = features.ravel() if isinstance(features, np.ndarray) else features.data
    if np.isfinite(values).all():
        return
    entry = int(np.argmin(np.isfinite(values)))
    if isinstance(features, np.ndarray):
        row, column = divmod(entry, features.shape[1])
    else:
        row, column = int(np.searchsorted(features.indptr, entry, "right")) - 1, features.indices[entry]
    fault = "missing (NaN)" if np.isnan(values[entry]) else "infinite"
    raise InputError(f"{where}, row {rows[row]}, column {column + 1}: the value is {fault}.")
