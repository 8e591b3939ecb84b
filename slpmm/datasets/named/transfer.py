"""One file from the network to the disk: mirrors, retries, a progress bar, and never a partial file."""

import time
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pooch
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

from slpmm.base.files import replacing
from slpmm.datasets.named.sources import RemoteFile

PAUSES = (0.0, 0.5, 2.0)
"""Seconds to wait before each round of the mirrors."""

LONGEST_WAIT = 60
"""Seconds. A mirror that asks for a longer wait is given up."""

_FINAL = (HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND, HTTPStatus.GONE)  # not worth asking again


class TransferError(Exception):
    """No mirror gave the file. The message is the reason."""


class _Bar:
    """A rich progress task, behind the part of tqdm's interface that pooch calls."""

    def __init__(self, progress: Progress, name: str) -> None:
        self.total = 0
        self._progress = progress
        self._task = progress.add_task(name, total=None)

    def update(self, size: int) -> None:
        self._progress.update(self._task, total=self.total or None, advance=size)

    def reset(self) -> None:
        self._progress.reset(self._task)

    def close(self) -> None:
        self._progress.refresh()


def download(file: RemoteFile, target: Path) -> None:
    """Write `file` to `target` once its hash is right."""
    try:
        with replacing(target) as partial:
            partial.touch()  # a folder that cannot be written is reported before any request
            _try_mirrors(file, partial)
    except OSError as error:
        raise TransferError(f"cannot write to {target.parent}: {error.strerror}") from error


def _try_mirrors(file: RemoteFile, partial: Path) -> None:
    columns = TextColumn("Downloading {task.description}"), BarColumn(), DownloadColumn(), TransferSpeedColumn()
    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # an older rich ends even a disabled bar with an empty line
    ready, reasons = dict.fromkeys(file.urls, 0.0), {}  # when each mirror may be asked next, and why it failed
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = _Bar(progress, file.name)
        downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=(10, 30))
        for pause in PAUSES:
            time.sleep(pause if ready else 0)
            for url in sorted(ready, key=ready.__getitem__):
                if (wait := ready[url] - time.monotonic()) > 0:
                    host = urlsplit(url).hostname
                    console.print(f"{host} is busy, and asks for a wait of {wait:.0f} s.", markup=False)
                    time.sleep(wait)
                bar.reset()
                try:
                    downloader(url, partial, None)
                except OSError as error:
                    # The errors of requests are OSErrors with a `response`; any other comes from the disk.
                    if not hasattr(error, "response"):
                        raise
                    wait = _retry_after(error.response)
                    reasons[url] = _cause(error, error.response)
                    if wait > 0:
                        reasons[url] += f", and asks for a wait of {wait:,.0f} s"
                    ready[url] = time.monotonic() + wait if wait else 0.0
                    if wait > LONGEST_WAIT or (not wait and getattr(error.response, "status_code", None) in _FINAL):
                        del ready[url]
                    continue
                if file.matches(partial):
                    return
                reasons[url] = "the download has the wrong hash"
    raise TransferError("; ".join(f"{urlsplit(url).hostname}: {reason}" for url, reason in reasons.items()))


def _cause(error: BaseException, response: Any) -> str:
    """The server's answer, or the innermost error: a name that is not found, a certificate, a refusal, a timeout."""
    if response is not None:
        return f"the server answered {response.status_code} {response.reason}".strip()
    route = " through the proxy" if type(error).__name__ == "ProxyError" else ""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return f"the connection{route} failed: {getattr(error, 'strerror', None) or str(error) or type(error).__name__}"


def _retry_after(response: Any) -> float:
    """The seconds that the server asks for, as a number or as a date."""
    value = "" if response is None else response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    date = parsedate_tz(value)
    return max(0.0, mktime_tz(date) - time.time()) if date else 0.0
