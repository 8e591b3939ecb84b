"""Fan-out over the workers of a Dask scheduler, which share no file system with the client."""

import logging
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from distributed import Client, KilledWorker, SchedulerPlugin, WorkerPlugin, get_worker

from slpmm.base.errors import ClusterError, InputError
from slpmm.results.run import Run
from slpmm.results.store import Identity
from slpmm.runners.backends.tasks import Shipment, Task, forget, killed, perform

CONNECT_SECONDS = 5


class _Blobs(WorkerPlugin):
    """The sweep's data. The scheduler hands a plug-in to each worker once, also to one that joins or restarts later,
    whereas scattered data is lost with the workers that hold it.
    """

    def __init__(self, blobs: dict[str, memoryview]) -> None:
        self.blobs = {name: bytes(blob) for name, blob in blobs.items()}

    def teardown(self, worker: Any) -> None:
        forget()


class _Cleanup(SchedulerPlugin):
    """Removes the sweep's data from the scheduler and its workers if the client goes without doing so."""

    def __init__(self, client: str, plugin: str) -> None:
        self.client, self.plugin = client, plugin

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(self._clear, scheduler)

    async def _clear(self, scheduler: Any) -> None:
        scheduler.remove_plugin(self.plugin)
        if self.plugin in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, name=self.plugin)


def _perform(task: Task, plugin: str) -> Run:
    holder: Any = get_worker().plugins[plugin]
    return perform(task, lambda name: np.frombuffer(holder.blobs[name], np.uint8).data)


@contextmanager
def connect(address: str) -> Iterator[Client]:
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its tracebacks repeat what our messages say
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def run_on_cluster(
    client: Client, shipment: Shipment, wanted: Sequence[Identity], patience: float
) -> Generator[tuple[Identity, Run], None, None]:
    """Yield runs as they finish. Give up after `patience` seconds without any worker."""
    plugin = f"slpmm-{uuid.uuid4().hex}"
    try:
        client.register_plugin(_Cleanup(client.id, plugin), name=plugin)
        client.register_plugin(_Blobs(shipment.blobs), name=plugin)
    except ImportError as error:
        raise InputError(
            f"The scheduler and its workers need the same slpmm installed as the client: {error}"
        ) from error
    try:
        capacity = _Capacity(client, patience)
        suspects = []
        for identity, run in _stream(client, shipment, plugin, wanted, capacity, alone=False):
            if run is None:
                suspects.append(identity)
            else:
                yield identity, run
        # Dask blames every task that a dead worker held, so each suspect is run again with nothing beside it.
        for identity, run in _stream(client, shipment, plugin, suspects, capacity, alone=True):
            yield identity, run or killed()
    finally:
        if client.status == "running":
            with suppress(Exception):  # the scheduler may be gone, and that must not hide why the sweep ended
                client.unregister_worker_plugin(plugin)
                client.unregister_scheduler_plugin(plugin)


class _Capacity:
    """How many runs the cluster can do at once, asked at most once a second."""

    def __init__(self, client: Client, patience: float) -> None:
        self._client, self._patience = client, patience
        self._last_asked, self._last_had_workers, self._threads = -np.inf, time.monotonic(), 0

    def threads(self) -> int:
        now = time.monotonic()
        if now - self._last_asked > 1:
            try:
                if self._client.status != "running":
                    raise OSError("the connection is closed")
                self._last_asked, self._threads = now, sum(self._client.nthreads().values())
            except OSError as error:
                raise ClusterError(f"The Dask scheduler was lost: {error}.") from error
            if self._threads:
                self._last_had_workers = now
            elif now - self._last_had_workers > self._patience:
                raise ClusterError(f"The scheduler had no worker for {self._patience:g} s; --wait allows longer.")
        return self._threads


def _stream(
    client: Client, shipment: Shipment, plugin: str, wanted: Sequence[Identity], capacity: _Capacity, *, alone: bool
) -> Iterator[tuple[Identity, Run | None]]:
    """Each run as it finishes, or None for one that Dask gave up on because its workers died."""
    waiting = deque(wanted)
    running: dict[Any, Identity] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    while waiting or running:
        window = min(2 * capacity.threads(), 1 if alone else len(wanted))
        while waiting and len(running) < window:
            identity = waiting.popleft()
            future = client.submit(_perform, shipment.task(identity), plugin, pure=False)
            running[future] = identity
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=0.2)
            run = future.result(timeout=30)
        except Empty:
            continue
        except TimeoutError:  # the result died with its worker, and Dask is computing it again
            future.add_done_callback(finished.put)
            continue
        except KilledWorker:
            run = None
        except Exception as error:
            raise ClusterError(f"The cluster could not run a task: {type(error).__name__}: {error}") from error
        yield running.pop(future), run
        future.release()
