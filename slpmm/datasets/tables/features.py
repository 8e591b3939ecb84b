"""Features, labels and groups from a table."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow.compute as pc

from slpmm.base.arrays import Matrix
from slpmm.base.errors import InputError
from slpmm.datasets import categories
from slpmm.datasets.options import Options
from slpmm.datasets.tables.cells import INFINITE, MISSING, Kind, kind_of
from slpmm.datasets.tables.roles import LABEL_NAMES, date_columns, warn_of_identifiers, without_row_numbers
from slpmm.datasets.tables.table import Column, Table, listed_names
from slpmm.datasets.tables.values import blank, complete_rows, missing_codes, to_matrix
from slpmm.datasets.types import Categories, LabelledData, Levels, Origin, RawRows
from slpmm.datasets.wording import counted, description, folded, listed, quoted

_GAP = "?"
_TO_KEEP = "To use it, name each feature with --keep."


def from_table(table: Table, options: Options, multiclass: bool) -> LabelledData:
    layout, has_header = table.layout(), any(column.title for column in table.columns)
    for name in options.keep:
        if name in options.drop:
            raise InputError(f"--keep and --drop both name {quoted(name)}.")
    copies = table.copies()
    table = table.without(copies).drop(options.drop)
    declared = {table.find(name, "--category") for name in options.category}
    table = table.with_columns(
        replace(column, nominal=True) if column in declared else column for column in table.columns
    )
    group = list(dict.fromkeys(table.find(name, "--group") for name in options.group))
    label, table = _label_column(table, options, group)
    if label in group:
        raise InputError(f"{table.path}: --label and --group both name {quoted(label.name)}.")
    table = _feature_columns(table, [label, *group], copies, options)
    table, (label, *group) = handle_gaps(table, [label, *group], options.drop_missing)

    labels, positive, groups = read_labels(table, [label, *group], options.positive, options.decimal)
    if not table.columns:
        raise InputError(f"{table.path} has no column of features beside the labels in {quoted(label.name)}.")
    features, levels, table = _read_features(table, options)

    names = table.names()
    size = f"{counted(len(features), 'row')}, {counted(len(names), 'column' if levels else 'feature')}"
    classes = categories.describe_classes(labels, positive, multiclass)
    account = description(f"{table.path.name}: {size}; in column {quoted(label.name)}, {classes}", table.notes)
    origin = Origin(layout, has_header, label.name, reading=options.of_format())
    origin = origin.grouped_by([column.name for column in group])
    return LabelledData(
        features, names, labels, levels, groups, account, table.warnings, origin, positive_class=positive
    )


def without_labels(table: Table, keep_all: bool) -> RawRows:
    """The rows of a table whose labels are given apart from it. With `keep_all`, no column is left out."""
    if not keep_all:
        copies = table.copies()
        table = _feature_columns(table.without(copies), [], copies, Options())
    features, levels, table = _read_features(handle_gaps(table, [], drop_missing=False)[0], Options())
    return RawRows(features, table.names(), levels=levels, warnings=table.warnings)


def _feature_columns(table: Table, roles: Sequence[Column], copies: Sequence[Column], options: Options) -> Table:
    """The columns that --keep names; or else all but dates, identifiers, and the `roles` of labels and groups.

    `copies` are the repeated columns that the table has already lost.
    """
    encoded = [table.find(name, "--category") for name in options.category]
    kept = {table.find(name, "--keep") for name in options.keep}
    table = table.without(roles)
    if kept:
        for column in encoded:
            if column not in (*kept, *roles):
                raise InputError(f"--category {quoted(column.name)} is no feature. Name it with --keep too.")
        others = [column for column in table.columns if column not in kept]
        table = table.without(others, "not in --keep")
    else:
        guessed = table.without(encoded)
        guessed = guessed.without_guessed(date_columns(guessed, among_features=True), "dates", _TO_KEEP)
        guessed = without_row_numbers(guessed, to_keep=_TO_KEEP)
        kept = {*guessed.columns, *encoded}
        if table.columns and not kept:
            raise InputError(
                f"{table.path} has no column of features: {listed_names(table.columns)} seems to hold dates, row "
                "numbers or identifiers. If it is a feature, name it with --keep."
            )
        table = guessed.with_columns(column for column in table.columns if column in kept)
    if repeated := [column for column in copies if table.has(column.name)]:
        table = table.warning(
            f"{listed_names(repeated)} is there more than once with the same cells, and is used once."
        )
    return table


def _read_features(table: Table, options: Options) -> tuple[Matrix, Levels, Table]:
    """As `to_features`, once it is settled which columns hold categories."""
    table.names()  # refuses a name that is repeated
    if nested := [column for column in table.columns if column.nested]:
        raise InputError(
            f"{table.path}: {listed_names(nested)} holds lists or records, where a feature has one value a row. "
            f"Spread it over several columns, or leave it out with --drop {quoted(nested[0].name)}."
        )
    declared = [table.find(name, "--category") for name in options.category if table.has(name)]
    found = [column for column in table.columns if column not in declared and _is_text(column)]
    if not options.one_hot:
        # A category of 0 and 1 is its own indicator.
        found = [column for column in found if not _is_indicator(column)]
        if found:
            raise _needs_encoding(table, found)
    if mixed := [column for column in found if not column.nominal and _first_cell(column, Kind.NUMBER) is not None]:
        table = table.warning(
            f"{listed_names(mixed)} holds both numbers and words, and each value is taken as a category. "
            f"To confirm that, give --category {quoted(mixed[0].name)}."
        )
    texts = [column.name for column in (*declared, *found)]
    if not options.keep:
        table = warn_of_identifiers(table, table.without(declared).columns, texts)
    return to_features(table, texts, options.decimal)


def _needs_encoding(table: Table, columns: Sequence[Column]) -> InputError:
    column = columns[0]
    row = _first_cell(column, Kind.TEXT, Kind.DATE)
    if row is None:
        cause = f"{table.path}: column {quoted(column.name)} is declared to hold categories, and not amounts."
    else:
        cause = f"{table.where(column, row)}: {quoted(column.text(row))} is not a number."
    if len(columns) > 1:
        cause += f" There are categories in {listed_names(columns[1:])} too."
    return InputError(
        f"{cause} Give --one-hot to encode every column of categories, --drop {quoted(column.name)} to leave one out, "
        "or --keep COLUMN for each feature that you want."
    )


def _first_cell(column: Column, *kinds: Kind) -> int | None:
    """The first row whose cell is of one of these kinds."""
    first_rows = np.unique(column.codes, return_index=True)[1]
    return next((int(row) for row in first_rows if kind_of(column.text(row)) in kinds), None)


def _is_indicator(column: Column) -> bool:
    return column.truths is not None or (column.plain is not None and bool(np.isin(column.plain, (0, 1)).all()))


def handle_gaps(table: Table, others: Sequence[Column], drop_missing: bool) -> tuple[Table, Sequence[Column]]:
    """Leave the rows with gaps out of the features and the `others`; or, if not asked to, warn of codes like -999."""
    if drop_missing:
        width = len(table.columns)
        gaps = [blank(column) | missing_codes(column) for column in table.columns]
        table = complete_rows(table.with_columns([*table.columns, *others]), [*gaps, *map(blank, others)])
        return table.with_columns(table.columns[:width]), table.columns[width:]
    if coded := [column for column in table.columns if not column.nominal and missing_codes(column).any()]:
        example = quoted(coded[0].text(missing_codes(coded[0]).argmax()))
        table = table.warning(
            f"{example} in {listed_names(coded)} looks like a code for a missing value, but "
            "is used as a number. --drop-missing leaves out such rows."
        )
    return table, others


def to_features(table: Table, texts: Collection[str], decimal: str | None) -> tuple[Matrix, Levels, Table]:
    """The columns as numbers, those in `texts` as indices into their levels; and the table with notes on that."""
    numeric = [column.name not in texts for column in table.columns]
    numbers, spellings = to_matrix(table.with_columns(compress(table.columns, numeric)), decimal)
    table = table.noting(*spellings)
    if not texts:
        return numbers, {}, table
    features, levels = np.empty((len(table.rows), len(numeric))), {}
    features[:, numeric] = numbers
    for place, column in enumerate(table.columns):
        if column.name in texts:
            first_rows = np.unique(column.codes, return_index=True)[1]
            words = [unicodedata.normalize("NFC", column.text(row)) for row in first_rows]
            words = [_GAP if word.lower() in MISSING else word for word in words]
            names, places = np.unique(words, return_inverse=True)
            features[:, place], levels[column.name] = places[column.codes], tuple(names.tolist())
    if gapped := [name for name in levels if _GAP in levels[name]]:
        table = table.noting(f"a missing value in {listed(gapped)} counts as the level '{_GAP}'")
    return features, levels, table


def _is_text(column: Column) -> bool:
    """Whether it is mostly words, or a few values with a word among them (2, 3, 5more). A lone word is a typo."""
    if column.nominal or column.kind in (Kind.TEXT, Kind.DATE):
        return True
    if column.plain is not None or column.distinct > categories.FEW_LEVELS:
        return False
    counts = pc.value_counts(column.cells).to_pylist()
    return any(kind_of(tally["values"]) is Kind.TEXT and tally["counts"] > 1 for tally in counts)


def _label_column(table: Table, options: Options, others: Sequence[Column] = ()) -> tuple[Column, Table]:
    """The column of labels, which is none of `others`; and the table, with a warning if the choice is a guess."""
    if options.label is not None:
        return table.find(options.label, "--label"), table
    columns = table.without(others).columns
    binary = [column for column in columns if column.distinct == 2]
    named = [column for column in columns if folded(column.name) in LABEL_NAMES]
    # y is as often a coordinate as a label.
    named = [column for column in named if folded(column.name) != "y" or column in binary] or named
    named = [column for column in columns if column.name == table.target] or named
    if len(named) == 1:
        return named[0], table
    if not named and options.positive is not None and kind_of(options.positive) is Kind.TEXT:
        word = options.positive.lower().removesuffix(".")
        holders = [column for column in columns if column.plain is None and column.spelled([word, f"{word}."]).any()]
        if len(holders) == 1:
            return holders[0], table
    if not named and binary and binary == [columns[-1]] and len(table.rows) > 4:
        return binary[0], table.warning(
            f"the labels are taken from {quoted(binary[0].name)}, the last column and the only one with two values. "
            "Give --label to choose."
        )

    message = f"{table.path}: name the column of labels with --label COLUMN."
    if candidates := named or binary:
        message += f" It could be {listed_names(candidates)}."
    else:
        message += f" Its columns are {listed_names(table.columns, 12)}."
    if not named and (date_columns(table) or not any(column.kind is Kind.TEXT for column in table.columns)):
        message += " If it is a table of prices or returns, as it may be, give --prices or --returns."
    raise InputError(message)


def read_categories(table: Table, column: Column, decimal: str | None, noun: str = "label") -> Categories:
    """Spellings that differ only in letter case, or that are the same number, are one category."""
    place = f"{table.path}, column {quoted(column.name)}"

    def gap(index: np.integer) -> InputError:
        return InputError(
            f"{table.where(column, int(index))}: the {noun} is missing or infinite ({quoted(column.text(index))}). "
            "--drop-missing leaves out rows with gaps."
        )

    values = column.plain
    if values is None:
        if (gaps := column.spelled(MISSING + INFINITE)).any():
            raise gap(gaps.argmax())
        encoded = pc.dictionary_encode(column.cells)
        spellings, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        numeric = np.array([kind_of(text) is Kind.NUMBER and not text.isalpha() for text in spellings])
        # Labels such as 1, 2 and "other" are names; a lone word among numbers is a typo, which to_matrix reports.
        if not numeric.all() and (numeric[codes].mean() <= 0.5 or np.bincount(codes)[~numeric].min() > 1):
            _, first, places = np.unique([folded(text) for text in spellings], return_index=True, return_inverse=True)
            return Categories(places[codes], tuple(spellings[index] for index in first), place)
        values = to_matrix(table.with_columns([column]), decimal)[0].ravel()
    if not np.isfinite(values).all():
        raise gap(np.isfinite(values).argmin())
    distinct, codes = np.unique(values + 0.0, return_inverse=True)
    return Categories(
        codes, tuple(repr(value).removesuffix(".0") for value in distinct.tolist()), place, column.nominal
    )


def read_labels(
    table: Table, columns: Sequence[Column], wanted: str | None, decimal: str | None
) -> tuple[Categories, int, Categories | None]:
    """The labels in the first of `columns`, the positive class, and the groups that the other columns make."""
    labels = read_categories(table, columns[0], decimal)
    positive = categories.positive_class(labels, wanted, table.rows)
    groups = {column.name: read_categories(table, column, decimal, "group") for column in columns[1:]}
    if len(groups) > 1:  # a single column may still be divided at a number
        for part in groups.values():
            categories.refuse_measurements(part)
    return labels, positive, categories.combined(groups)
