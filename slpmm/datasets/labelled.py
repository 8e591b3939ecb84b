"""Labelled rows, from a named data set, a file or a frame: split into training and test rows, and encoded."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError
from slpmm.datasets import categories, held_out
from slpmm.datasets.encoding import Encoding, learn
from slpmm.datasets.named import sets
from slpmm.datasets.options import OF_LABELLED, File, Options, expanded
from slpmm.datasets.types import Categories, Features, LabelledData, Mask, RawRows
from slpmm.datasets.wording import counted, listed, quoted


@dataclass(frozen=True, eq=False)
class LabelledRows:
    """`classes` index the encoding's names of classes; -1 is a negative class that only test rows have."""

    features: Features
    classes: Indices
    positive: Mask
    group: Indices | None


@dataclass(frozen=True, eq=False)
class LabelledSplit:
    train: LabelledRows
    test: LabelledRows | None
    encoding: Encoding
    description: str
    warnings: tuple[str, ...]


def load_labelled(
    dataset: str | None = None,
    file: File | None = None,
    reading: Mapping[str, Any] | None = None,
    *,
    test: float | None = None,
    test_file: File | None = None,
    standardize: bool = False,
    intercept: bool = False,
    keep_zero: bool = False,
    multiclass: bool = False,
) -> LabelledSplit:
    """The rows of `dataset`, or of `file` under the options in `reading`. A frame may stand in for either file.

    Test rows are the share `test` of each class, or those of `test_file`, or else the data set's official ones.
    With a named data set, `reading` is for the test file.
    With `multiclass` every class counts on its own; without, the positive one stands against the rest.
    """
    share = held_out.checked_share(dataset, file, test, test_file)
    options = Options.given(reading, OF_LABELLED)
    standardize, intercept = validation.boolean("standardize", standardize), validation.boolean("intercept", intercept)
    if validation.boolean("keep_zero", keep_zero) and dataset != "mnist":
        raise InputError("keep_zero is a setting of mnist alone.")
    if file is not None:
        data, test_rows = read_labelled(file, options, multiclass), None
    elif test_file is None:
        data, test_rows = sets.labelled(str(dataset), options, keep_zero, multiclass)
    else:
        if options.keep or options.category or options.group_value is not None or options.group_from is not None:
            raise InputError(f"{dataset} is a named data set, whose features and groups are fixed.")
        data, test_rows = sets.labelled(str(dataset), Options(positive=options.positive), keep_zero, multiclass)
        # --label names the test file's column, unless the data set has named columns of its own.
        label = data.origin.label if data.origin.layout else options.label or data.origin.label
        data = replace(data, origin=replace(data.origin, label=label, reading=options.of_format()))

    if test_file is not None:
        from slpmm.datasets.readers.new_rows import NewRowsReader

        reader = NewRowsReader(data.names, data.levels, data.origin, True, options.drop_missing, Path("test_file"))
        test_rows = reader.read(test_file)
    return split_labelled(
        data, test_rows, share, options, standardize, intercept, multiclass=multiclass, check_copies=file is not None
    )


def split_labelled(
    data: LabelledData,
    test_rows: RawRows | None,
    share: float,
    options: Options,
    standardize: bool = False,
    intercept: bool = False,
    *,
    multiclass: bool,
    check_copies: bool,
) -> LabelledSplit:
    """Form the groups, hold out the `share` of each class unless there are `test_rows`, and encode both parts."""
    description, notices = data.description, list(data.warnings)
    if multiclass:
        notices += categories.warnings_of_slips(data.labels)
    if data.groups:
        groups = categories.training_groups(data.groups, options)
        data = replace(data, groups=groups)
        notices += categories.warnings_of_slips(groups)
        description += f" {categories.describe_groups(groups, data.origin.group_columns or ['group'])}"
    if test_rows and test_rows.groups:
        test_rows = replace(test_rows, groups=categories.regrouped(test_rows.groups, options))
    if share:
        strata = data.labels.codes if multiclass else data.positive.astype(np.int64)
        held = held_out.stratified(strata, data.groups.codes if data.groups else None, share)
        data, test_rows = _subset(data, ~held), _subset(data, held)
        account = f"{held.sum():,} rows, {share * 100:g}% of each class; the other {(~held).sum():,} are for training."
        test_rows = replace(test_rows, description=account, warnings=())

    encoding, account = learn(data, standardize, intercept)
    train = _encoded(data, encoding, "the training rows", multiclass, notices)
    if test_rows is None:
        return LabelledSplit(train, None, encoding, description + account, tuple(notices))
    notices += test_rows.warnings
    tested = _encoded(test_rows, encoding, "the test rows", multiclass, notices)
    if check_copies:
        notices += held_out.leak_warnings(train.features, tested.features)
    description += f"{account}\nTest rows: {test_rows.description}"
    return LabelledSplit(train, tested, encoding, description, tuple(notices))


def read_labelled(file: File, options: Options, multiclass: bool = False) -> LabelledData:
    """A table, a frame, a LIBSVM file, or a .mat or .npz file, before any split or encoding."""
    from slpmm.datasets.formats.frames import is_frame, table_of_frame
    from slpmm.datasets.formats.recognition import read_file
    from slpmm.datasets.readers import matrices
    from slpmm.datasets.tables import features
    from slpmm.datasets.tables.table import Table

    if is_frame(file):
        options.allow(Path("file"), "a frame", "decimal", "drop")
        return features.from_table(table_of_frame(file, "The frame", index=False), options, multiclass)
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"file must be a path or a frame with named columns, not a {type(file).__name__}.")
    content = read_file(expanded(file), options)
    if isinstance(content, Table):
        return features.from_table(content, options, multiclass)
    return matrices.from_matrix(expanded(file), content, options, multiclass)


def _subset(data: LabelledData, chosen: Mask) -> LabelledData:
    labels = replace(data.labels, codes=data.labels.codes[chosen])
    groups = data.groups and replace(data.groups, codes=data.groups.codes[chosen])
    return replace(data, features=data.features[chosen], labels=labels, groups=groups)


def _encoded(rows: RawRows, encoding: Encoding, called: str, multiclass: bool, notices: list[str]) -> LabelledRows:
    """The rows under the encoding, if they have positive and negative ones. It appends to `notices`."""
    assert rows.labels is not None
    # With one class against several, a class that no training row has counts as one more negative class.
    open_ended = len(encoding.classes) > 2 and not multiclass
    classes = _matched(rows.labels, encoding.classes, notices if open_ended else None)
    positive = classes == encoding.positive
    if positive.all() or not positive.any():
        lacking = "a negative class" if positive.any() else f"class {quoted(encoding.classes[encoding.positive])}"
        raise InputError(
            f"{rows.labels.place}: none of {called} is of {lacking}. Training and test rows both need some, "
            "so add such rows, or run without test rows."
        )
    if multiclass:
        notices += _absent(classes, encoding.classes, "class", rows.labels)
    group = None
    if rows.groups and encoding.groups:
        group = _matched(rows.groups, encoding.groups, None)
        notices += _absent(group, encoding.groups, "group", rows.groups)
    features, unseen = encoding.encode(rows, called)
    notices += unseen
    return LabelledRows(features, classes, positive, group)


def _matched(column: Categories, known: tuple[str, ...], notices: list[str] | None) -> Indices:
    """The column as indices into `known`. A new name is an error, or if there is a list of notices, -1."""
    if column.names == known:
        return column.codes
    places = [categories.find(known, name) for name in column.names]
    codes = np.array([-1 if place is None else place for place in places])[column.codes]
    if new := [name for name, place in zip(column.names, places, strict=True) if place is None]:
        finding = f"{column.place}: no training row has {listed(new)} ({counted((codes < 0).sum(), 'row')})"
        if notices is None:
            raise InputError(f"{finding}. They have {listed(known)}. Correct or remove those rows.")
        notices.append(f"{finding}, which counts as negative.")
    return codes


def _absent(codes: Indices, names: tuple[str, ...], noun: str, column: Categories) -> list[str]:
    """A warning if the rows lack a class or a group. Only test rows can."""
    if not (absent := [names[code] for code in np.setdiff1d(np.arange(len(names)), codes)]):
        return []
    return [f"{column.place}: none of the test rows is of {noun} {listed(absent)}, so results on them leave it out."]
