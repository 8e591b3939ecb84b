"""The features, labels and groups that a user gives to a classifier's class, put on the path of a file's rows."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slpmm.base import validation
from slpmm.base.errors import InputError
from slpmm.datasets import advice, categories
from slpmm.datasets.labelled import LabelledSplit, split_labelled
from slpmm.datasets.options import Options
from slpmm.datasets.types import Categories, LabelledData, Origin, RawRows, unmasked
from slpmm.datasets.wording import counted
from slpmm.problems.rows.given_arrays import Test, checked_names, column_names, index_warnings, is_frame


def given_rows(
    features: Any, vectors: dict[str, ArrayLike], names: Sequence[str] | None, test: Test, positive: Any = True
) -> LabelledSplit:
    """The training and the test rows. What a file would be warned of is a Python warning.

    `vectors` has the classes, and then any groups, under their arguments' names: "positive" for two classes, "labels"
    for many, and "group". `positive` is the label of the positive class.
    """
    multiclass = "labels" in vectors
    with advice.reworded(advice.for_constructor):
        rows, origin = _training_features(features, names)
        rows = _with_vectors(rows, features, vectors)
        data = _labelled(rows, origin, vectors, positive)
        share, test_rows = 0.0, None
        if isinstance(test, tuple | list):
            test_rows = _test_rows(test, data, list(vectors))
        elif test is not None:
            share = validation.fraction("test", test)
        split = split_labelled(
            data, test_rows, share, Options(), multiclass=multiclass, check_copies=bool(origin.layout)
        )
    notices = tuple(map(advice.for_constructor, split.warnings))
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
    return replace(split, warnings=notices)


def _training_features(features: Any, names: Sequence[str] | None) -> tuple[RawRows, Origin]:
    if not is_frame(features):
        matrix = _checked_matrix(features)
        return RawRows(matrix, checked_names(names, matrix.shape[1], "feature")), Origin()
    from slpmm.datasets.formats.frames import table_of_frame
    from slpmm.datasets.tables.features import without_labels

    table = table_of_frame(features, "features", index=False)
    has_header = any(column.title for column in table.columns)
    if not has_header and hasattr(features, "columns"):
        table = table.renamed(map(str, features.columns))
    renamed: dict[str, str] = {}
    if names is not None:
        names = checked_names(names, len(table.columns), "feature")
        renamed = dict(zip(table.layout(), names, strict=True))
        table = table.renamed(names)
    # Whoever names each column, or gives a single one, means it as a feature.
    keep_all = names is not None or len(table.columns) == 1
    return without_labels(table, keep_all), Origin(table.layout(), has_header, renamed=renamed)


def _checked_matrix(features: Any) -> Any:
    """A dense or CSR matrix of finite numbers."""
    try:
        matrix = sparse.csr_array(features) if sparse.issparse(features) else np.asarray(unmasked(features), np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"features must be a matrix of numbers: {error}") from error
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise InputError(f"features has shape {matrix.shape}; it needs a row a sample and a column a feature.")
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise InputError("features holds a missing or infinite value.")
    return matrix


def _labelled(rows: RawRows, origin: Origin, vectors: dict[str, ArrayLike], positive: Any) -> LabelledData:
    labels, (name, values) = rows.labels, next(iter(vectors.items()))
    assert labels is not None
    if len(labels.names) < 2:
        raise InputError(f"{name} holds one class only, and the problem needs two.")
    distinct = np.unique(np.asarray(values)).tolist()
    if positive not in distinct:
        raise InputError(f"positive must be one of the labels ({', '.join(labels.names[:20])}), not {positive!r}.")
    code = distinct.index(positive)
    size = f"{counted(len(labels.codes), 'row')}, {counted(len(rows.names), 'feature')}"
    account = f"{size}; {categories.describe_classes(labels, code, multiclass=name == 'labels')}."
    return LabelledData(
        rows.features, rows.names, labels, {}, rows.groups, account, rows.warnings, origin, positive_class=code
    )


def _test_rows(test: Sequence[Any], data: LabelledData, arguments: list[str]) -> RawRows:
    if len(test) != 1 + len(arguments):
        raise InputError(f"test must be a share, or {1 + len(arguments)} arrays like those of the training rows.")
    features, *vectors = test
    try:
        if data.origin.layout or is_frame(features):
            from slpmm.datasets.readers.new_rows import NewRowsReader

            rows = NewRowsReader(data.names, {}, data.origin, called=Path("features")).read(features)
        else:
            rows = RawRows(_checked_matrix(features), data.names)
        rows = _with_vectors(rows, features, dict(zip(arguments, vectors, strict=True)))
    except InputError as error:
        raise InputError(f"In the test rows: {error}") from error
    count, width = rows.features.shape
    if width != len(data.names):
        raise InputError(f"The test rows have {width} columns, and the others {len(data.names)}.")
    return replace(rows, description=f"{counted(count, 'row')}.")


def _with_vectors(rows: RawRows, features: Any, vectors: dict[str, ArrayLike]) -> RawRows:
    labels, *groups = (_from_columns(name, values, rows.features.shape) for name, values in vectors.items())
    notices = index_warnings({"features": features} | vectors)
    return replace(rows, labels=labels, groups=groups[0] if groups else None, warnings=rows.warnings + notices)


def _from_columns(name: str, values: Any, shape: tuple[int, ...]) -> Categories:
    """The categories in a vector, or in a frame of one column. The groups may be combinations of several."""
    titles = column_names(values)
    if len(titles) > 1 and name != "group":
        raise InputError(f"{name} has {len(titles)} columns, and takes one.")
    columns = {str(title): _as_categories(name, values[title], shape) for title in titles}
    return categories.combined(columns) or _as_categories(name, unmasked(values), shape)


def _as_categories(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Categories:
    column = np.asarray(values)
    if column.shape[1:] == (1,):
        column = column.ravel()
    if column.shape != shape[:1]:
        raise InputError(f"features has shape {shape} and {name} {column.shape}; they need a row a sample.")
    # Among words, NumPy turns a NaN into the word "nan".
    cells = np.asarray(values, object).ravel() if column.dtype.kind in "SU" else column
    if any(map(_is_missing, set(cells.tolist()))):
        raise InputError(f"{name} holds a missing value.")
    if name == "positive" and column.dtype != bool:
        raise InputError(f"{name} must hold True or False for each row, for example `labels == 1`.")
    try:
        distinct, codes = np.unique(column, return_inverse=True)
    except TypeError as error:
        raise InputError(f"{name} mixes values of different types, such as numbers and text. Give it one.") from error
    nominal = column.dtype.kind not in "iuf" or str(getattr(values, "dtype", "")) == "category"
    if name == "group" and not nominal and len(distinct) > categories.FEW_LEVELS:
        raise InputError(
            f"group holds {len(distinct):,} different numbers, which look like measurements and not like groups. "
            "Divide the rows at a number, as in `age >= 26`, or give the numbers as text if each is a group."
        )
    return Categories(codes, tuple(map(str, distinct)), name, nominal)


def _is_missing(value: Any) -> bool:
    # NaN differs from itself, and pandas' NA answers the comparison with NA.
    same = value == value
    return value is None or not (isinstance(same, bool | np.bool_) and same)
