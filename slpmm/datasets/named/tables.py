"""The named data sets that are read as a user's file is, each with its options."""

from dataclasses import replace

from slpmm.datasets import categories
from slpmm.datasets.named.downloads import fetch
from slpmm.datasets.options import Options
from slpmm.datasets.types import LabelledData

# Of two classes the rarer is positive, and of many the largest.
_PMLB_POSITIVE = {
    "spambase": "1", "coil2000": "1", "churn": "1", "hypothyroid": "0", "ring": "0", "twonorm": "1",
    "pendigits": "2", "shuttle": "1", "texture": "2", "segmentation": "0", "waveform_21": "2", "dna": "3",
    "connect_4": "2", "sleep": "2",
}  # fmt: skip
_DUTCH_CODES = (
    "household_position", "household_size", "prev_residence_place", "citizenship", "country_birth", "edu_level",
    "economic_status", "cur_eco_activity", "marital_status",
)  # fmt: skip

READING = {
    **{name: Options(label="target", positive=positive) for name, positive in _PMLB_POSITIVE.items()},
    "a9a": Options(),
    "w8a": Options(),
    "german": Options(delimiter=" ", header=False, label="21", positive="1", group=["13"], group_from=26, one_hot=True),
    "dutch": Options(label="occupation", positive="1", group=["sex"], category=_DUTCH_CODES, one_hot=True),
    "law": Options(label="pass_bar", positive="1", group=["race"]),
    "kddcup99": Options(delimiter=",", header=False, label="42", positive="normal.", one_hot=True),
}


def load(name: str, multiclass: bool) -> LabelledData:
    from slpmm.datasets.formats.recognition import read_file
    from slpmm.datasets.readers.matrices import from_matrix
    from slpmm.datasets.tables.features import from_table
    from slpmm.datasets.tables.table import Table

    (path,), options = fetch(name), READING[name]
    content = read_file(path, options)
    if isinstance(content, Table):
        data = from_table(content, options, multiclass)
    else:
        data = from_matrix(path, content, options, multiclass)
    classes = categories.describe_classes(data.labels, data.positive_class, multiclass)
    description = f"{name}: {data.features.shape[0]:,} rows, {len(data.names):,} features; {classes}."
    groups = data.groups and categories.regrouped(data.groups, options)
    return replace(data, groups=groups, description=description, warnings=())
