"""The data files of Stata and SAS, through pandas."""

import io
import math
from pathlib import Path

from slpmm.base.errors import InputError
from slpmm.datasets.formats.frames import table_of_frame
from slpmm.datasets.tables.table import Table

_TRANSPORT_ZERO = 16.0**-65
"""What pandas makes of a 0 in a transport file."""


def read_stata(path: Path) -> Table:
    import pandas as pd

    with path.open("rb") as file:
        return table_of_frame(pd.read_stata(file), path, index=False)


def read_sas(path: Path, encoding: str | None) -> Table:
    import pandas as pd

    with path.open("rb") as file:
        return table_of_frame(pd.read_sas(file, format="sas7bdat", encoding=encoding), path, index=False)


def read_sas_transport(path: Path, encoding: str | None) -> Table:
    import pandas as pd

    content = path.read_bytes()
    if content.count(b"HEADER RECORD*******MEMBER") > 1:
        raise InputError(f"{path} holds several SAS data sets. Save the one that you want in a file of its own.")
    if len(content) % 80:
        raise InputError(f"{path} is truncated: a SAS transport file consists of whole records of 80 bytes.")
    with pd.read_sas(io.BytesIO(content), format="xport", encoding=encoding, iterator=True) as reader:
        # Spaces pad the end of the file. pandas counts blank text in the last rows as padding too, and loses them.
        reader.nobs = math.ceil((len(content.rstrip(b" ")) - reader.record_start) / reader.record_length)
        if reader.nobs < 1:
            raise InputError(f"{path} has no rows of data.")
        frame = reader.read()
    return table_of_frame(frame.replace(_TRANSPORT_ZERO, 0.0), path, index=False)
