"""From a file's columns to the features that a method sees. All of it is learnt on the training rows."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from slpmm.base.arrays import Matrix, Vector
from slpmm.datasets import advice, limits
from slpmm.datasets.categories import number_of
from slpmm.datasets.types import Features, LabelledData, Levels, Mask, NumberedNames, Origin, RawRows, canonical
from slpmm.datasets.wording import counted, listed, quoted

_RULE = (
    "Take `columns` in order. A column in `levels` gives a feature for each of its levels: 1 where the row has it, "
    "and else 0 ('?' is a gap). Any other gives (value - mean) / deviation, or the value itself if `means` is null. "
    "With `intercept`, append a 1."
)


@dataclass(frozen=True, eq=False)
class Encoding:
    """How columns become features, as `_RULE` says. `groups` has the name of group 0, of group 1, and so on."""

    columns: Sequence[str]
    levels: Levels
    means: Vector | None
    deviations: Vector | None
    intercept: bool
    classes: tuple[str, ...]
    positive: int
    groups: tuple[str, ...] | None
    origin: Origin

    @cached_property
    def names(self) -> Sequence[str]:
        """A name for each feature."""
        names = self.columns
        if self.levels:
            parts = ([f"{name}={level}" for level in self.levels.get(name, ())] or [name] for name in names)
            names = tuple(name for part in parts for name in part)
        if not self.intercept:
            return names
        if isinstance(names, NumberedNames):
            return replace(names, extra=("intercept",))
        name = "intercept"
        while name in names:
            name += "_"
        return (*names, name)

    def apply(self, rows: Any) -> Features:
        """The features of every new row. `rows` is a path, a frame, or an array of the raw `columns`."""
        from slpmm.datasets.readers.new_rows import NewRowsReader

        raw = NewRowsReader(self.columns, self.levels, self.origin).read(rows)
        features, notices = self.encode(raw, "the new rows")
        for notice in (*raw.warnings, *notices):
            warnings.warn(advice.without_flags(notice), stacklevel=2)
        return features

    def encode(self, rows: RawRows, called: str) -> tuple[Features, list[str]]:
        """The features, and a notice for each column with a new level. Messages call the rows `called`."""
        values = rows.features
        if not isinstance(values, np.ndarray):
            if self.means is None or not self.means.any():
                return self._sparse(values), []
            limits.check_shape(called.capitalize(), values.shape)
            values = values.toarray()
        if self.means is not None and self.deviations is not None:
            values = values - self.means
            values /= self.deviations
        if self.levels:
            return self._one_hot(values, rows.levels, called)
        return (np.hstack([values, np.ones((len(values), 1))]) if self.intercept else values), []

    def _sparse(self, values: sparse.csr_array) -> sparse.csr_array:
        if self.deviations is not None:
            scaled = values.data / self.deviations[values.indices]
            values = sparse.csr_array((scaled, values.indices, values.indptr), shape=values.shape)
        if not self.intercept:
            return values
        return canonical(sparse.hstack([values, sparse.csr_array(np.ones((values.shape[0], 1)))], format="csr"))

    def _one_hot(self, values: Matrix, levels: Levels, called: str) -> tuple[Matrix, list[str]]:
        widest = max(self.levels, key=lambda name: len(self.levels[name]))
        shape = len(values), len(self.names)
        limits.check_shape(f"With the {len(self.levels[widest]):,} levels of {quoted(widest)}, the table", shape)
        features, start, notices = np.zeros(shape), 0, []
        for name, column in zip(self.columns, values.T, strict=True):
            if name not in self.levels:
                features[:, start] = column
                start += 1
                continue
            known = {level: start + place for place, level in enumerate(self.levels[name])}
            codes = column.astype(np.int64)
            # One table may spell a code 110 and another 110.0.
            by_number = {number_of(level): place for level, place in known.items() if number_of(level) is not None}
            places = np.array([known.get(level, by_number.get(number_of(level), -1)) for level in levels[name]])[codes]
            seen = places >= 0
            features[seen, places[seen]] = 1
            if not seen.all():
                unseen = listed([levels[name][code] for code in np.unique(codes[~seen])])
                notices.append(
                    f"In {np.count_nonzero(~seen):,} of {called}, column {quoted(name)} has a level that no training "
                    f"row has ({unseen}). It is encoded as zeros."
                )
            start += len(known)
        features[:, start:] = 1
        return features, notices

    def describe(self) -> dict[str, Any]:
        """Plain values for JSON, which suffice to encode rows without this package."""
        return {
            "rule": _RULE,
            "columns": list(self.columns),
            "levels": {name: list(levels) for name, levels in self.levels.items()},
            "means": None if self.means is None else self.means.tolist(),
            "deviations": None if self.deviations is None else self.deviations.tolist(),
            "intercept": self.intercept,
            "features": list(self.names),
            "classes": list(self.classes),
            "positive": self.classes[self.positive],
            "groups": None if self.groups is None else list(self.groups),
            "origin": asdict(replace(self.origin, layout=list(self.origin.layout))),
        }

    @classmethod
    def from_description(cls, saved: Mapping[str, Any]) -> "Encoding":
        means, deviations = (None if saved[key] is None else np.array(saved[key]) for key in ("means", "deviations"))
        levels = {name: tuple(values) for name, values in saved["levels"].items()}
        classes, groups = tuple(saved["classes"]), saved["groups"] and tuple(saved["groups"])
        positive, origin = classes.index(saved["positive"]), Origin(**saved["origin"])
        return cls(
            tuple(saved["columns"]), levels, means, deviations, saved["intercept"], classes, positive, groups, origin
        )


def learn(data: LabelledData, standardize: bool, intercept: bool) -> tuple[Encoding, str]:
    """The encoding of these training rows, and sentences that describe it.

    Sparse features are scaled but not centred. A constant feature keeps its values: it may be the file's own intercept.
    """
    features, means, deviations, account = data.features, None, None, ""
    text_columns = [data.names.index(name) for name in data.levels]
    levels = {
        name: tuple(data.levels[name][int(code)] for code in np.unique(features[:, place]))
        for name, place in zip(data.levels, text_columns, strict=True)
    }
    if levels:
        indicators = counted(sum(map(len, levels.values())), "feature")
        account += f" One-hot encoding turns {listed(list(levels))} into {indicators} of 0 and 1."
    if standardize:
        dense = isinstance(features, np.ndarray)
        means, deviations, constant = _dense_moments(features) if dense else _sparse_moments(features)
        constant[text_columns] = False
        for unchanged in (constant, text_columns):
            means[unchanged], deviations[unchanged] = 0, 1
        account += " The other features are " if levels else " Features are "
        if dense:
            account += "standardized to mean 0 and standard deviation 1"
        else:
            account += "scaled to standard deviation 1 but not centred, so that they stay sparse"
        account += f" ({counted(constant.sum(), 'constant column')} left unchanged)." if constant.any() else "."
    classes, groups = data.labels.names, data.groups.names if data.groups else None
    encoding = Encoding(
        data.names, levels, means, deviations, intercept, classes, data.positive_class, groups, data.origin
    )
    if intercept:
        account += f" A column of ones, '{encoding.names[-1]}', is added."
    if levels:
        account += f" That makes {counted(len(encoding.names), 'feature')}."
    return encoding, account


def _magnitude(low: Vector, high: Vector) -> Vector:
    """A power of two near each column's largest value: dividing by it is exact, and keeps the squares in range."""
    return np.ldexp(0.5, np.frexp(np.maximum(-low, high))[1])


def _dense_moments(features: Any) -> tuple[Vector, Vector, Mask]:
    """Each column's mean and standard deviation, and whether it is constant."""
    low, high = features.min(axis=0), features.max(axis=0)
    scale = _magnitude(low, high)
    values = features / scale
    means = values.mean(axis=0)
    values -= means
    # The computed deviation of a constant such as 0.1 is not exactly 0, so the extremes decide.
    return means * scale, np.sqrt(np.einsum("ij,ij->j", values, values) / len(values)) * scale, low == high


def _sparse_moments(features: Any) -> tuple[Vector, Vector, Mask]:
    (rows, width), columns = features.shape, features.indices
    low, high = features.min(axis=0).toarray().ravel(), features.max(axis=0).toarray().ravel()
    scale = _magnitude(low, high)
    values = features.data / scale[columns]
    means = np.bincount(columns, values, width) / rows
    zeros = rows - np.bincount(columns, minlength=width)
    squares = np.bincount(columns, (values - means[columns]) ** 2, width) + zeros * means**2
    return np.zeros(width), np.sqrt(squares / rows) * scale, low == high
