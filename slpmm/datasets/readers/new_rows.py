"""More rows for a classifier, to test it or to apply it: read as the training file was, with the same columns."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from slpmm.base.errors import InputError
from slpmm.datasets.categories import combined
from slpmm.datasets.formats.frames import NEW_ROWS, is_frame, table_of_frame
from slpmm.datasets.formats.libsvm import SparseRows
from slpmm.datasets.formats.recognition import read_file
from slpmm.datasets.options import Options, expanded
from slpmm.datasets.readers import matrices
from slpmm.datasets.tables.features import handle_gaps, read_categories, to_features
from slpmm.datasets.tables.roles import LABEL_NAMES
from slpmm.datasets.tables.table import Table
from slpmm.datasets.types import Features, Levels, NumberedNames, Origin, RawRows, unmasked
from slpmm.datasets.wording import counted, description, folded, quoted


@dataclass(frozen=True)
class NewRowsReader:
    """`names`, `levels` and `origin` are those of the training rows. `labelled` rows come with labels and groups."""

    names: Sequence[str]
    levels: Levels
    origin: Origin
    labelled: bool = False
    drop_missing: bool = False
    called: Path = NEW_ROWS  # stands for the file in messages, if the rows are in memory

    def read(self, rows: Any) -> RawRows:
        """Read a path, a frame, an array, or one row as a pandas Series or a dict."""
        if isinstance(rows, str | os.PathLike):
            return self._from_file(expanded(rows))
        if sparse.issparse(rows):
            return RawRows(self._features(sparse.csr_array(rows), self.called), self.names)
        import pandas as pd

        rows = unmasked(rows)
        if isinstance(rows, Mapping):
            rows = pd.Series(rows, dtype=object)
        if not (is_frame(rows) or isinstance(rows, pd.Series)):
            rows = np.atleast_2d(rows if isinstance(rows, np.ndarray) else np.array(rows, object))
            if rows.ndim != 2:
                raise InputError(f"{self.called} must have a row a sample; its shape is {rows.shape}.")
            if rows.dtype.kind in "biuf" and not self.levels and rows.shape[1] == len(self.names):
                return RawRows(self._features(rows, self.called), self.names)
        table = table_of_frame(rows, self.called, index=False)
        # The numbers of pandas' columns count as names only where the training rows had those names.
        if isinstance(rows, pd.DataFrame | pd.Series) and set(map(str, rows.keys())).issuperset(self.names):
            table = table.renamed(map(str, rows.keys()))
        return self.from_table(table)

    def from_table(self, table: Table) -> RawRows:
        roles = {self.origin.label: "the labels"} | dict.fromkeys(self.origin.group_columns, "the groups")
        table = self._under_training_names(table)
        table = table.without(table.copies())
        # `find` is slow on many columns, so it is asked only about a name that is absent or repeated.
        counts = Counter(column.name for column in table.columns)
        by_name = {column.name: column for column in table.columns if counts[column.name] == 1}
        chosen = [
            replace(by_name.get(name) or table.find(name, "a feature"), title=name, nominal=name in self.levels)
            for name in self.names
        ]
        others = [table.find(name, role) for name, role in roles.items() if self.labelled]
        table, kept = handle_gaps(table.with_columns(chosen), others, self.drop_missing)
        values, levels, table = to_features(table, self.levels, self.origin.reading.get("decimal"))
        return self._with_labels(values, levels, table.with_columns(kept))

    def _under_training_names(self, table: Table) -> Table:
        """Columns are matched by name. Where either file has no names, they are matched by position."""
        origin, layout = self.origin, list(self.origin.layout or self.names)
        if self.labelled and origin.label not in layout:
            # The training labels were kept apart from the features. Here they have a label's name, or come last.
            known = (folded(origin.label), *LABEL_NAMES)
            named = (column for name in known for column in table.columns if folded(column.title) == name)
            label = next(named, table.columns[-1])
            if label.title:
                table = table.renamed(origin.label if column is label else column.title for column in table.columns)
            layout.insert(label.position - 1, origin.label)
        if origin.renamed and origin.renamed.keys() <= set(table.layout()):
            table = table.with_columns(column for column in table.columns if column.name in origin.renamed)
            return table.renamed(origin.renamed[column.name] for column in table.columns)
        titles = {folded(column.title) for column in table.columns} - {""}
        if titles and (origin.has_header or titles.issuperset(map(folded, self.names))):
            return table
        width, layouts = len(table.layout()), [layout]
        if not self.labelled:
            unlabelled = [name for name in layout if name != origin.label]
            layouts += [unlabelled, [name for name in unlabelled if name not in origin.group_columns], list(self.names)]
        for names in layouts:
            if len(names) == width:
                return table.renamed(names[column.position - 1] for column in table.columns)
        widths = " or ".join(map(str, sorted(set(map(len, layouts)), reverse=True)))
        raise InputError(
            f"{table.path}: without names, columns are matched to those of the training rows by position. "
            f"That needs {widths} columns, and there are {width:,}."
        )

    def _from_file(self, path: Path) -> RawRows:
        origin, width = self.origin, len(self.origin.layout or self.names)
        options = Options(**origin.reading, drop_missing=self.drop_missing, borrowed=True)
        if options.header is None and not origin.has_header and len(self.levels) == len(self.names):
            # In a few rows of words alone, nothing tells names from data.
            options = replace(options, header=False)
        content = read_file(path, options)
        if isinstance(content, Table):
            return self.from_table(content)
        if isinstance(content, SparseRows):
            titles = None
            matrix, table = _at_width(content, width, origin.first_index)
        else:
            pool = matrices.VariablePool(path, content)
            pool.discard(options.drop)
            if not self.labelled:
                widths, wanted = {len(self.names), width}, f"matrix with {counted(len(self.names), 'feature')}"
                fitting = [name for name, value in pool.matrices.items() if widths & set(value.shape)]
                matrix = pool.take(pool.only(fitting, wanted, "Pass it as an array"))
                matrix = matrix if matrix.shape[1] in widths else matrix.T
                return RawRows(self._features(matrix, path, pool.column_names(matrix.shape[1])), self.names)
            options = replace(options, drop=(), label=pool.find(origin.label), group=origin.group_columns)
            matrix, names, table = matrices.from_variables(pool, options)
            titles = None if isinstance(names, NumberedNames) else names
        values = self._features(matrix, path, titles)
        if not self.labelled:
            return RawRows(values, self.names, warnings=table.warnings)
        table = matrices.without_groups(matrix, titles or origin.layout, table, origin.group_columns)[2]
        return self._with_labels(values, {}, table)

    def _features(self, matrix: Any, path: Path, titles: Sequence[str] | None = None) -> Features:
        """The columns of a matrix that are the training features, in their order. `titles` names its columns."""
        if self.levels:
            text = quoted(next(iter(self.levels)))
            raise InputError(f"{path}: a matrix of numbers cannot hold the text of {text}. Use a table.")
        width, expected = matrix.shape[1], len(self.names)
        if titles is None or not self.origin.has_header:
            titles = None if width == expected else self.origin.layout
        if titles is not None:
            places = {title: place for place, title in enumerate(titles)}
            if len(titles) != width or not all(name in places for name in self.names):
                raise InputError(f"{path}: its {width:,} columns are not the {expected:,} of the training rows.")
            matrix = matrix[:, [places[name] for name in self.names]]
        values = matrices.as_features(str(path), matrix)
        matrices.check_finite(str(path), values, range(1, values.shape[0] + 1))
        return values

    def _with_labels(self, values: Features, levels: Levels, table: Table) -> RawRows:
        """The columns of `table` are the labels and the groups, as far as they are wanted."""
        columns, decimal = table.columns, self.origin.reading.get("decimal")
        labels = read_categories(table, columns[0], decimal) if columns else None
        groups = combined({column.name: read_categories(table, column, decimal, "group") for column in columns[1:]})
        account = description(f"{table.path.name}, {counted(values.shape[0], 'row')}", table.notes)
        return RawRows(values, self.names, labels, levels, groups, account, table.warnings)


def _at_width(rows: SparseRows, width: int, first_index: int) -> tuple[Features, Table]:
    """A LIBSVM file states neither its width nor its first index, so those of the training file hold."""
    entries, table = rows.features.tocoo(), replace(rows.labels, notes=())
    columns = entries.col + rows.first_index - first_index
    known = (columns >= 0) & (columns < width)
    if not known.all():
        table = table.warning(f"indices that no training row has are left out ({counted((~known).sum(), 'value')}).")
    shape = entries.shape[0], width
    return sparse.csr_array((entries.data[known], (entries.row[known], columns[known])), shape), table
