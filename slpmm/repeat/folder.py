"""Writing `repeat/`. Only files that an earlier sweep listed as its own are ever removed from it."""

import json
import platform
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from slpmm.base.files import replacing
from slpmm.repeat.capture import RESULTS, Origin
from slpmm.results.analysis import Analysis
from slpmm.results.sweep import Sweep
from slpmm.runners.hashing.content import digest
from slpmm.runners.hashing.modules import distributions_by_module, requirements_of
from slpmm.runners.hashing.opened import OUTDATED

_CONTENTS = "contents.json"
_OTHER_SWEEP = "**The tables beside this folder now show other runs. This repeats an earlier sweep alone.**\n\n"
_CHECK = (
    "python -c \"import sys, slpmm; a, b = (slpmm.load(f).traces.drop(columns='cputime') for f in sys.argv[1:]); "
    "print('same' if a.equals(b) else 'different')\""
)


def write(origin: Origin, analysis: Analysis, out: Path) -> None:
    folder = out / "repeat"
    _clear(folder)
    requirements, gaps = _requirements(frozenset(origin.libraries))
    files = origin.files | {
        "requirements.txt": requirements.encode(),
        "README.md": _readme(origin, analysis, out, gaps).encode(errors="backslashreplace"),
    }
    # The list goes first and the README last, so that a write that stops halfway promises nothing and can be cleared.
    contents = json.dumps({"sweep": _fingerprint(analysis.sweep), "files": sorted(files)}, indent=1)
    for name, content in ({_CONTENTS: contents.encode()} | files).items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)


def keep_true(sweep: Sweep, out: Path) -> None:
    """Make the README of an existing `repeat/` say so if the tables are of another sweep than its own."""
    contents, readme = out / "repeat" / _CONTENTS, out / "repeat" / "README.md"
    if contents.is_file() and readme.is_file():
        is_same = json.loads(contents.read_bytes())["sweep"] == _fingerprint(sweep)
        before = readme.read_bytes()
        after = (b"" if is_same else _OTHER_SWEEP.encode()) + before.removeprefix(_OTHER_SWEEP.encode())
        if after != before:
            with replacing(readme) as scratch:
                scratch.write_bytes(after)


def _fingerprint(sweep: Sweep) -> str:
    return digest(sorted((entry.key, sorted(entry.seeds), entry.horizon or 0) for entry in sweep.configurations))


def _clear(folder: Path) -> None:
    if not (folder / _CONTENTS).is_file():
        if folder.exists() and any(folder.iterdir()):
            raise FileExistsError("it holds files that no sweep wrote; move them away")
        return
    folder = folder.resolve()
    for name in ["README.md", *json.loads((folder / _CONTENTS).read_bytes())["files"]]:
        path = (folder / name).resolve()
        if folder in path.parents:  # the list may have come from anyone
            path.unlink(missing_ok=True)
            with suppress(OSError):  # it stops at the first folder that is not empty, at the latest at `folder`
                for parent in path.parents:
                    parent.rmdir()


@cache
def _requirements(libraries: frozenset[str]) -> tuple[str, tuple[str, ...]]:
    """The versions of slpmm, these libraries and all that they require, and a sentence on each that pip may lack."""
    waiting, gaps = ["slpmm"], []
    if others := sorted(libraries - {"slpmm", *sys.stdlib_module_names}):
        providers = distributions_by_module()
        waiting += [name for library in others for name in providers.get(library, ())]
        gaps += [f"The version of {library} is not known." for library in others if library not in providers]
    pins: dict[str, str] = {}
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        with suppress(metadata.PackageNotFoundError):  # it is required only on other platforms
            if name not in pins:
                distribution = metadata.distribution(name)
                pins[name] = f"{name}=={distribution.version}\n"
                waiting += requirements_of(name)
                if distribution.read_text("direct_url.json") is not None:
                    gaps.append(f"{name} was installed from a file, folder or repository. Install the same copy first.")
    return "".join(sorted(pins.values())), tuple(gaps)


def _readme(origin: Origin, analysis: Analysis, out: Path, library_gaps: Iterable[str]) -> str:
    data, gaps = dict(origin.data), [*origin.gaps, *library_gaps]
    for path, checksum in sorted({entry for run in analysis.runs.values() for entry in run.files.items()}):
        if checksum == OUTDATED:
            gaps.append(f"{path} changed while the sweep ran.")
        elif Path(path).is_file() and not path.endswith(".py") and checksum not in origin.data.values():
            data[path] = checksum
    results = out.as_posix() if origin.names_its_folder else RESULTS
    if origin.names_its_folder:
        gaps.append(
            f"The program chooses its own paths, and wrote to `{results}`. Change those that do not suit your machine. "
            "If it finds stored runs where it writes, it reuses them and does not compute them."
        )
    parts = ["# Repeating this sweep"]
    if origin.command:
        parts += [
            f"It ran under Python {platform.python_version()}. These commands run the code in this folder, so read "
            "that first. Start in the sweep's folder, which holds `repeat`, and in a new virtual environment.",
            "```sh\ncp -r repeat again\ncd again\npython -m pip install -r requirements.txt\n```",
        ]
        if any(entry.horizon for entry in analysis.sweep.configurations):
            store = shlex.quote(f"{results}/store")
            parts += [
                "The budget is in seconds, and the steps that were measured for it are kept in the sweep's store. "
                "Only a rerun into a copy of that store repeats them, so a call needs `out=`, and no `force`. "
                "This copies the store without its runs:",
                f"```sh\nmkdir -p {store}\ncp -r ../store/sweeps {store}\n```",
            ]
        parts += [
            "Put any data files that are listed below in place. Then run the sweep, and check its numbers:",
            f"```sh\n{origin.command}\n{_CHECK} .. {shlex.quote(results)}\n```",
            "All numbers but the times should be the same. Another kind of processor may change the last digits.",
        ]
    else:
        parts.append("No command can repeat it from this folder alone. The last section says why.")
    if origin.call:
        parts += ["## The call", f"```python\n{origin.call}\n```"]
    parts += ["## Data", "No data is copied here. Built-in data sets come with slpmm, or `slpmm data` lists them."]
    if data:
        parts += [
            "The sweep read these files, or its code names them. Each has its SHA-256, and its path from `again`.",
            "```text\n" + "".join(f"{checksum}  {path}\n" for path, checksum in sorted(data.items())) + "```",
        ]
    if origin.files:
        gaps.append("A file is not listed if its name is put together by code that runs before the sweep.")
    parts += ["## What could not be captured", "\n".join(f"- {gap}" for gap in dict.fromkeys(gaps)) or "Nothing."]
    return "\n\n".join(parts) + "\n"
