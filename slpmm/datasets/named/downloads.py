"""The data folder: what it holds, and filling it."""

import os
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path

from slpmm.base.errors import MissingDataError, unknown
from slpmm.datasets.named import small
from slpmm.datasets.named.sources import SAME_FILES, SOURCES, RemoteFile

NEEDS_SKFOLIO = "The data set sp500 comes with skfolio. Install the `data` extra: pip install 'slpmm[data]'"


@dataclass(frozen=True)
class Entry:
    """A named data set. `source` is the folder that its files belong in, or the package that brings it."""

    name: str
    present: bool
    source: str
    credit: str


def data_folder() -> Path:
    """SLPMM_DATA, or else a folder in the user's cache. It is not created here."""
    chosen = os.environ.get("SLPMM_DATA")
    return Path(os.path.expanduser(chosen)).absolute() if chosen else user_cache_path("slpmm") / "data"


def inventory() -> list[Entry]:
    """Every named data set. Files are looked for, not read: `fetch` checks their hashes."""
    entries = []
    for name, source in SOURCES.items():
        folder = data_folder() / (source.folder or name)
        present = all(os.path.isfile(folder / file.name) for file in source.files)
        entries.append(Entry(name, present, str(folder), source.credit))
    entries += [
        Entry("digits", True, "scikit-learn", "Alpaydin and Kaynak (UCI)"),
        *(Entry(name, True, "scikit-learn", credit) for name, credit in small.CREDITS.items()),
        Entry("sp500", find_spec("skfolio") is not None, "skfolio (the data extra)", "the skfolio developers"),
        Entry("market", True, "generated", "a factor model, not market data"),
        Entry("sparse_groups", True, "generated", "random sparse rows in two groups"),
    ]
    for name, other in SAME_FILES.items():
        entries += [replace(entry, name=name) for entry in entries if entry.name == other]
    return entries


def fetch(name: str) -> list[Path]:
    """The files of a data set, downloaded if absent, with their hashes checked. A built-in set has none."""
    name = SAME_FILES.get(name, name)
    if name not in SOURCES:
        present = {entry.name: entry.present for entry in inventory()}
        if name not in present:
            raise unknown("data set", name, present)
        if not present[name]:
            raise MissingDataError(NEEDS_SKFOLIO)
        return []
    source = SOURCES[name]
    targets = {data_folder() / (source.folder or name) / file.name: file for file in source.files}
    missing = [
        f"  {file.name} ({reason})\n    from {' or '.join(file.urls)}\n    to   {path}"
        for path, file in targets.items()
        if (reason := _obtain(file, path))
    ]
    if missing:
        heading = f"The data set {name} is not available. Download these files, or name their folder in SLPMM_DATA:"
        raise MissingDataError("\n".join([heading, *missing]))
    return list(targets)


def _obtain(file: RemoteFile, path: Path) -> str | None:
    """Download the file unless it is there already. If it cannot be had, return the reason."""
    try:
        if path.exists():
            # A file that differs may be someone's own work, so it is never overwritten.
            return None if file.matches(path) else "the copy here has the wrong hash: replace or delete it"
    except OSError as error:
        return f"the copy here cannot be read: {error.strerror}"
    if os.environ.get("SLPMM_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        return "SLPMM_OFFLINE forbids downloads"

    from slpmm.datasets.named.transfer import TransferError, download

    try:
        download(file, path)
    except TransferError as error:
        return str(error)
    return None
