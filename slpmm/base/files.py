"""Writing files so that a reader never sees half of one, and the folder for things that can be recomputed."""

import errno
import hashlib
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[Path]:
    """Give a scratch path to write to, which takes the place of `path` only if the block succeeds.

    With `durable`, the content is on the disk before it gets its name, so that it survives a power cut.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        if durable:
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        _rename(scratch, path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        scratch.unlink(missing_ok=True)


def _rename(scratch: Path, path: Path) -> None:
    """Windows refuses to replace a file that is open. A virus scanner or another sweep lets go soon; Excel does not."""
    for pause in (0.05, 0.2, 0.75):
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(pause)
    try:
        scratch.replace(path)
    except PermissionError as error:
        cause = f"{error.strerror or error}; if the file is open in another program, such as Excel, close it"
        raise PermissionError(errno.EACCES, cause) from error


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A folder that is removed after the block. A full disk names no file, so such an error is given this place."""
    with tempfile.TemporaryDirectory(prefix="slpmm-", ignore_cleanup_errors=True) as folder:
        try:
            yield Path(folder)
        except OSError as error:
            if error.errno is None or error.filename is not None:
                raise
            cause = f"{error.strerror} in the temporary folder (set TMPDIR to use another)"
            raise OSError(error.errno, cause, tempfile.gettempdir()) from error


def cache_folder(name: str) -> Path:
    """A folder under `SLPMM_CACHE` or the user's cache. It may be read-only, or absent where it cannot be made."""
    folder = Path(os.environ.get("SLPMM_CACHE") or user_cache_path("slpmm")).expanduser() / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def is_writable(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def write_cached(path: Path, content: bytes) -> None:
    """Keep `content` behind a checksum. A cache that cannot be written only costs time, so that is no error."""
    with suppress(OSError), replacing(path) as scratch:
        scratch.write_bytes(_checksum(path, content) + content)


def read_cached(path: Path) -> bytes | None:
    """What `write_cached` kept under this name, or None if it is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if checksum == _checksum(path, content) else None


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
