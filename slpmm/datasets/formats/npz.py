"""NumPy archives, also with the parts of a sparse matrix as `scipy.sparse.save_npz` names them."""

import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from slpmm.base.errors import InputError
from slpmm.datasets import limits
from slpmm.datasets.types import Variables, canonical

_SPARSE_PARTS = {"data", "indices", "indptr", "row", "col", "coords", "shape", "format", "_is_array"}


def read_npz(path: Path) -> Variables:
    """The archive's arrays. Those of Python objects are pickles: they are None, and never loaded."""
    with zipfile.ZipFile(path) as archive:
        arrays = {}
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                arrays[name] = _array(f"{path}, variable '{name}'", file, member.file_size)
    if not {"data", "shape"} <= arrays.keys() or not {"indptr", "row", "coords"} & arrays.keys():
        return dict(arrays)
    others = {name: array for name, array in arrays.items() if name not in _SPARSE_PARTS}
    return {**others, "data": _sparse(path, arrays)}


def _array(where: str, file: IO[bytes], size: int) -> NDArray[Any] | None:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    # A long vector can be the entries of a sparse matrix.
    if len(shape) != 1 or shape[0] > limits.MAX_VALUES:
        limits.check_shape(where, shape)
    if np.prod(shape) * dtype.itemsize > size:
        raise InputError(f"{where} is truncated: it holds fewer values than its shape {shape} declares.")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _sparse(path: Path, parts: dict[str, Any]) -> sparse.csr_array:
    shape = tuple(int(side) for side in parts["shape"])
    limits.check_shape(path, shape, parts["data"].size)
    layout = parts["format"].astype(str).item() if "format" in parts else None
    if layout == "coo":
        coordinates = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        return canonical(sparse.coo_array((parts["data"], tuple(coordinates)), shape=shape))
    if layout is None and shape[0] != shape[1]:
        layout = "csr" if len(parts["indptr"]) == shape[0] + 1 else "csc"
    if layout not in ("csr", "csc"):
        raise InputError(f"{path}: a sparse matrix needs a variable 'format' that says 'csr', 'csc' or 'coo'.")
    build = sparse.csr_array if layout == "csr" else sparse.csc_array
    return canonical(build((parts["data"], parts["indices"], parts["indptr"]), shape=shape))
