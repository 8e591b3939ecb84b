"""A sweep's folder: the store inside it, and the tables, figures and report that are made from the store."""

from slpmm.outputs.reading import read, store_in
from slpmm.outputs.writing import check_width, store_runs, write

__all__ = ["check_width", "read", "store_in", "store_runs", "write"]
