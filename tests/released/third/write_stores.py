"""How the two zip files were made, by the third release, in this folder. It is kept as a record: do not rerun it.

Each is an output folder without its figures: the store, and the tables that the release wrote from it.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from plugins import Logging

import slpmm


def keep(out, name):
    for path in Path(out).iterdir():
        if path.name != "store" and path.suffix not in (".csv", ".parquet"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.make_archive(name, "zip", out)


with TemporaryDirectory() as out:
    options = {"seeds": 2, "epochs": 1, "record": 3, "engine": "python", "out": out}
    slpmm.tune(["iris", "market", "chance"], ["ynw", Logging()], trials=3, tuning_seeds=1, **options)
    keep(out, "tuned")

with TemporaryDirectory() as out:
    slpmm.leaderboard({"mine": slpmm.GDA(scale=0.01)}, ["iris", "breast_cancer_sigmoid"], out=out)
    keep(out, "leaderboard")
