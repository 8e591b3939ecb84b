"""The named data sets, read into the same types as a user's file."""

import gzip
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from slpmm.base.arrays import Matrix
from slpmm.base.errors import InputError, MissingDataError, unknown
from slpmm.datasets import categories
from slpmm.datasets.formats.matlab import read_matlab
from slpmm.datasets.named import generated, small, tables, with_equalities
from slpmm.datasets.named.downloads import NEEDS_SKFOLIO, fetch
from slpmm.datasets.named.sources import WEEKLY
from slpmm.datasets.options import Options
from slpmm.datasets.types import Categories, Features, LabelledData, Mask, NumberedNames, RawRows, ReturnsData, dense

_LABELLED = (
    "gisette",
    "cina",
    "mnist",
    "digits",
    "mnist10",
    "digits10",
    "adult",
    *small.CREDITS,
    *with_equalities.NAMES,
    *tables.READING,
    "sparse_groups",
)
GENERATED = ("ring", "twonorm", "waveform_21", "sparse_groups")
"""The labelled sets whose rows were drawn from a model."""
_PORTFOLIOS = ("dax", "dowjones", "sp100", "dowjones_30000", "sp500", *WEEKLY)
_ADULT_COLUMNS = (
    "age", "workclass", "fnlwgt", "education", "education-num", "marital-status", "occupation", "relationship", "race",
    "sex", "capital-gain", "capital-loss", "hours-per-week", "native-country", "income",
)  # fmt: skip
# The columns that studies of fair classification use.
_ADULT_USED = (
    "age", "education-num", "capital-gain", "capital-loss", "hours-per-week",
    "workclass", "marital-status", "occupation", "relationship", "sex", "income",
)  # fmt: skip


def labelled(name: str, options: Options, keep_zero: bool, multiclass: bool) -> tuple[LabelledData, RawRows | None]:
    """A data set, and its official test rows if it has them.

    With `keep_zero`, the digit 0 of `mnist` counts as even; the paper's figures drop it.
    """
    if name not in _LABELLED:
        raise unknown("classification data set", name, _LABELLED)
    if replace(options, positive=None) != Options() or (options.positive and not name.endswith("10")):
        raise InputError(f"{name} is a named data set, which takes no options on how to read a file.")
    if name == "adult":
        return _adult()
    if name in tables.READING:
        data = tables.load(name, multiclass)
        return replace(data, description=data.description + " The rows are generated." * (name in GENERATED)), None
    if name == "sparse_groups":
        return generated.sparse_groups(), None
    if name in small.CREDITS:
        return small.load(name, multiclass), None
    if name in with_equalities.NAMES:
        features, is_positive, (low, high) = with_equalities.rows(name)
        return _two_classes(name, features, is_positive, (low, high), f"{high} against {low}"), None
    if name in ("gisette", "cina"):
        return _matlab_pair(name), None

    pixels, digits, scaling = _mnist() if name.startswith("mnist") else _digits()
    if name.endswith("10"):
        labels = Categories(digits.astype(np.int64), tuple("0123456789"), name)
        positive = categories.positive_class(labels, options.positive or "8", np.arange(1, len(digits) + 1))
        classes = categories.describe_classes(labels, positive, multiclass)
        return _described(name, pixels, labels, positive, f"{classes}; {scaling}"), None
    rule = f"even against odd; {scaling}"
    if name == "mnist" and not keep_zero:
        rule += f"; {np.count_nonzero(digits == 0):,} rows of digit 0 dropped"
        pixels, digits = pixels[digits != 0], digits[digits != 0]
    return _two_classes(name, pixels, digits % 2 == 0, ("odd", "even"), rule), None


def _described(name: str, features: Features, labels: Categories, positive: int, classes: str) -> LabelledData:
    rows, columns = features.shape
    description = f"{name}: {rows:,} rows, {columns:,} features; {classes}."
    return LabelledData(features, NumberedNames(columns), labels, positive_class=positive, description=description)


def _two_classes(name: str, features: Features, positive: Mask, classes: tuple[str, str], rule: str) -> LabelledData:
    counts = f"{positive.sum():,} positive and {(~positive).sum():,} negative ({rule})"
    return _described(name, features, Categories(positive.astype(np.int64), classes, name), 1, counts)


def _matlab_pair(name: str) -> LabelledData:
    features_file, labels_file = fetch(name)
    features, labels = read_matlab(features_file).get("A"), read_matlab(labels_file).get("b")
    if features is None or labels is None:
        raise InputError(f"{name}: expected the matrix A in {features_file} and the labels b in {labels_file}.")
    labels = dense(labels).ravel()
    if len(labels) != features.shape[0] or set(np.unique(labels)) != {-1, 1}:
        raise InputError(f"{labels_file}: expected a label, +1 or -1, for each of {features.shape[0]:,} rows.")
    if isinstance(features, np.ndarray):
        mostly_zero = np.count_nonzero(features) < features.size / 4
        features = _compressed(features, 1) if mostly_zero else np.ascontiguousarray(features, dtype=np.float64)
    return _two_classes(name, features, labels == 1, ("-1", "1"), "+1 against -1")


def _compressed(array: NDArray[np.generic], divisor: int) -> sparse.csr_array:
    """`array / divisor` as CSR. SciPy's conversion needs more memory: two 64-bit coordinates for each entry."""
    stored = array != 0
    pointers = np.concatenate([[0], np.cumsum(np.count_nonzero(stored, axis=1))]).astype(np.int32)
    columns = np.broadcast_to(np.arange(array.shape[1], dtype=np.int32), array.shape)[stored]
    values = np.divide(array[stored], divisor, dtype=np.float64)
    return sparse.csr_array((values, columns, pointers), shape=array.shape)


def _idx(path: Path) -> NDArray[np.uint8]:
    """An IDX file of bytes, with a row for each item: byte 3 counts the dimensions, whose big-endian sizes follow."""
    content = gzip.decompress(path.read_bytes())
    items = int.from_bytes(content[4:8], "big")
    return np.frombuffer(content, np.uint8, offset=4 + 4 * content[3]).reshape(items, -1)


def _mnist() -> tuple[Features, NDArray[np.uint8], str]:
    pixels, digits = map(_idx, fetch("mnist"))
    return _compressed(pixels, 255), digits.ravel(), "pixels / 255"


def _digits() -> tuple[Matrix, NDArray[np.uint8], str]:
    # Importing scikit-learn takes a second in every worker; reading its file takes a hundredth.
    package = find_spec("sklearn")
    path = Path(package.origin).parent / "datasets/data/digits.csv.gz" if package and package.origin else None
    if path and path.is_file():
        table = np.loadtxt(path, delimiter=",")
    else:
        from sklearn.datasets import load_digits

        table = np.column_stack(load_digits(return_X_y=True))
    return table[:, :-1] / 16, table[:, -1].astype(np.uint8), "pixels / 16"


def _adult() -> tuple[LabelledData, RawRows]:
    """UCI's census data: the training rows and the official test rows, less those that have a gap in any column."""
    from slpmm.datasets.formats.recognition import read_file
    from slpmm.datasets.readers import new_rows
    from slpmm.datasets.tables import features, values
    from slpmm.datasets.tables.table import Table

    tables = []
    for path in fetch("adult"):
        table = read_file(path, Options(delimiter=",", header=False))
        assert isinstance(table, Table)
        table = replace(table, notes=()).renamed(_ADULT_COLUMNS)
        table = values.complete_rows(table, [values.blank(column) for column in table.columns])
        tables.append(table.with_columns(table.columns[_ADULT_COLUMNS.index(name)] for name in _ADULT_USED))
    train, test = tables
    data = features.from_table(train, Options(label="income", positive=">50K", group="sex", one_hot=True), False)
    data = replace(data, origin=replace(data.origin, layout=_ADULT_COLUMNS))
    return data, new_rows.NewRowsReader(data.names, data.levels, data.origin, labelled=True).from_table(test)


def returns(name: str, negate_benchmark: bool) -> ReturnsData:
    """A portfolio set: one of the paper's, one of weekly returns, or sp500, which comes with skfolio.

    The archive's benchmark files hold losses. So `negate_benchmark=True` gives the index's true return, for every set,
    and False gives its negative, which the paper's figure uses.
    """
    if name not in _PORTFOLIOS:
        raise unknown("portfolio data set", name, _PORTFOLIOS)
    if name == "sp500":
        assets, index, names = _sp500()
    elif name in WEEKLY:
        content = read_matlab(*fetch(name))
        assets, index = (np.asarray(content[key], float) for key in ("Assets_Returns", "Index_Returns"))
        names = tuple(NumberedNames(assets.shape[1]))
    else:
        assets, losses = (np.loadtxt(path, comments="%", ndmin=2, encoding="latin-1") for path in fetch(name))
        index, names = -losses, tuple(NumberedNames(assets.shape[1]))
    if index.shape != (len(assets), 1):
        raise InputError(f"{name}: the benchmark does not have one value for each of the {len(assets):,} periods.")
    benchmark = index[:, 0] if negate_benchmark else -index[:, 0]
    meaning = "the index's return" if negate_benchmark else "the index's loss, used as a return"
    description = f"{name}: {len(assets):,} returns of {len(names):,} assets; the benchmark is {meaning}."
    return ReturnsData(np.ascontiguousarray(assets), np.ascontiguousarray(benchmark), names, description)


def _sp500() -> tuple[Matrix, Matrix, tuple[str, ...]]:
    try:
        from skfolio.datasets import load_sp500_dataset, load_sp500_index
    except ImportError as error:
        raise MissingDataError(NEEDS_SKFOLIO) from error

    stocks, index = load_sp500_dataset().align(load_sp500_index(), join="inner", axis=0)
    prices, levels = stocks.to_numpy(np.float64), index.to_numpy(np.float64)
    return prices[1:] / prices[:-1] - 1, levels[1:] / levels[:-1] - 1, tuple(map(str, stocks.columns))
