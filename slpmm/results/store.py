"""The folder of finished runs. `docs/store.md` documents its format."""

import hashlib
import json
import time
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from slpmm.base.errors import InputError
from slpmm.base.files import replacing
from slpmm.results import bundle
from slpmm.results.migration import from_format_1, from_format_2, from_format_3
from slpmm.results.run import STATUSES, Run
from slpmm.results.sweep import Configuration, Instance, Sweep

FORMAT = 4

Identity = tuple[str, int]
"""A run's configuration key and seed."""
Runs = dict[Identity, Run]

_ARRAYS = ("trace", "x", "x_avg", "multipliers", "evaluated")
_FIELDS = [field.name for field in fields(Run) if field.name not in _ARRAYS]


class Store:
    """One file a finished run, and one a sweep. Each appears whole or not at all, so sweeps can share a store."""

    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self.folder = folder
        self._notify = notify
        self._marker = folder / "format.json"
        if self._marker.is_file():
            try:
                self._refuse_newer(json.loads(self._marker.read_bytes())["format"], self._marker)
            except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
                notify(f"{self._marker} is damaged; each stored file is judged by the version that it holds.")

    def _refuse_newer(self, version: int, path: Path) -> None:
        if version > FORMAT:
            raise InputError(
                f"{path} has store format version {version}, which is newer than this slpmm reads (version {FORMAT}). "
                "Upgrade slpmm, or choose another folder."
            )

    def _path(self, key: str, seed: int) -> Path:
        return self.folder / "runs" / f"{key}-{seed}.npz"

    def write(self, instance: Instance, configuration: Configuration, seed: int, run: Run) -> None:
        record = {
            "format": FORMAT,
            "key": configuration.key,
            "config": {"problem": instance.problem, "algorithm": configuration.algorithm, "seed": seed}
            | instance.config
            | configuration.config,
            "data_hash": instance.data_hash,
            "code_hash": configuration.code_hash,
        } | {name: getattr(run, name) for name in _FIELDS}
        arrays: dict[str, Any] = {name: getattr(run, name) for name in _ARRAYS}
        content = BytesIO()  # NumPy 2.0 leaves its archive open if the disk is full
        np.savez(content, record=np.frombuffer(_encode(record), np.uint8), **arrays)
        with replacing(self._path(configuration.key, seed), durable=True) as scratch:
            scratch.write_bytes(content.getvalue())

    def read(self, configurations: Iterable[Configuration]) -> Runs:
        """Those runs of these configurations that are stored and sound."""
        stored: Runs = {}
        archived = cache(self._read_archived)
        for configuration in configurations:
            key, uses_exact = configuration.key, configuration.uses_exact
            if configuration.archived:
                stored |= {(key, seed): run for seed in configuration.seeds if (run := archived().get((key, seed)))}
                continue
            runs = {seed: run for seed in configuration.seeds if (run := self._read(key, seed, uses_exact))}
            if configuration.horizon:  # a budget in seconds comes to other steps each time that it is measured
                runs = {seed: run for seed, run in runs.items() if run.horizon in (None, configuration.horizon)}
            if any(run.files or run.probe for run in runs.values()):
                # A plug-in's file can change under one key. Runs from before and after must never be shown as one.
                newest = runs[max(runs, key=lambda seed: self._path(key, seed).stat().st_mtime_ns)]
                runs = {seed: run for seed, run in runs.items() if run.agrees_with(newest)}
            stored |= {(key, seed): run for seed, run in runs.items()}
        return stored

    def write_archived(self, runs: Runs) -> None:
        """Keep runs from the leaderboard's archive, which a later release may replace. They share one file."""
        name = hashlib.sha256(_encode(sorted(runs))).hexdigest()[:16]
        bundle.write(self.folder / "archived" / f"{name}.parquet", runs)

    def _read_archived(self) -> Runs:
        runs: Runs = {}
        for path in sorted(self.folder.glob("archived/*.parquet"), key=lambda path: path.stat().st_mtime_ns):
            try:
                runs |= bundle.read(path)
            except (OSError, ValueError, KeyError) as error:
                self._notify(f"{path} is damaged ({type(error).__name__}). `slpmm leaderboard` writes it again.")
        return runs

    def holds(self, key: str, seed: int) -> bool:
        return self._path(key, seed).is_file()

    def _read(self, key: str, seed: int, uses_exact: bool = False) -> Run | None:
        path = self._path(key, seed)
        try:
            # A zip file holds a checksum of each member, which reading verifies.
            with path.open("rb") as file, np.load(file, allow_pickle=False) as content:
                record = json.loads(content["record"].tobytes())
                self._refuse_newer(record["format"], path)
                run = Run(
                    **{name: record[name] for name in _FIELDS if name in record},
                    **{name: content[name] for name in _ARRAYS if name in content},
                )
            if (record["key"], record["config"]["seed"]) != (key, seed) or run.status not in STATUSES:
                raise ValueError("it holds another run")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except InputError:
            raise
        except Exception as error:  # damage surfaces as a dozen kinds of error, from zipfile, NumPy and json
            self._notify(f"{path} is damaged ({type(error).__name__}), and counts as not computed.")
            return None
        # Format 1 knew of exact values only what the method declared.
        return replace(run, used_exact=uses_exact) if record["format"] == 1 else run

    def _measure_names(self, key: str, seeds: list[int]) -> list[str]:
        runs = (self._read(key, seed) for seed in seeds)
        return next((list(run.metrics) for run in runs if run is not None and run.status == "ok"), [])

    def identities(self) -> set[Identity]:
        """The key and seed of every run that has a file here."""
        names = (path.stem.rpartition("-") for path in self.folder.glob("runs/*.npz"))
        return {(key, int(seed)) for key, _, seed in names if seed.isdecimal()}

    def write_sweep(self, sweep: Sweep) -> None:
        """Record the sweep. Its file is named by its runs and optima, so it never replaces a record that has more."""
        runs = [[(entry.key, entry.seeds) for entry in part] for part in (sweep.configurations, sweep.trials)]
        skipped = [instance.optimum.status == "unavailable" for instance in sweep.instances]
        name = hashlib.sha256(_encode([runs, skipped])).hexdigest()[:16]
        described = sweep.to_json()
        content = {"format": FORMAT, "written": time.time(), "checksum": _checksum(described), "sweep": described}
        for path, written in ((self._marker, {"format": FORMAT}), (self.folder / "sweeps" / f"{name}.json", content)):
            with replacing(path, durable=True) as scratch:
                scratch.write_bytes(_encode(written))

    def sweeps(self, *, quietly: bool = False) -> list[Sweep]:
        """Every sweep recorded here, oldest first."""
        dated, silent = [], Store(self.folder, lambda _: None)
        for path in self.folder.glob("sweeps/*.json"):
            try:
                content = json.loads(path.read_bytes())
                self._refuse_newer(content["format"], path)
                if content["checksum"] != _checksum(content["sweep"]):
                    raise ValueError("its checksum is wrong")
                sweep = content["sweep"]
                if content["format"] == 1:
                    sweep = from_format_1(sweep, silent._measure_names)
                if content["format"] <= 2:
                    sweep = from_format_2(sweep)
                if content["format"] <= 3:
                    sweep = from_format_3(sweep, content["format"])
                dated.append((float(content["written"]), Sweep.from_json(sweep)))
            except InputError:
                raise
            except (ValueError, KeyError, TypeError):
                if not quietly:
                    self._notify(f"{path} is damaged. Its sweep's command writes it again, and reuses the stored runs.")
        return [sweep for _, sweep in sorted(dated, key=lambda pair: pair[0])]


def _encode(content: Any) -> bytes:
    text = json.dumps(content, default=lambda value: value.tolist() if hasattr(value, "tolist") else repr(value))
    return text.encode()


def _checksum(content: Any) -> str:
    return hashlib.sha256(_encode(content)).hexdigest()
