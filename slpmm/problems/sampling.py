"""Batch sizes, and endless streams of batches of indices."""

from collections.abc import Iterator, Sequence
from itertools import chain, count, repeat
from typing import TypeAlias

import numpy as np

from slpmm.base import validation
from slpmm.base.arrays import Indices
from slpmm.base.errors import InputError

Size: TypeAlias = int | str
"""A number, a share such as "1%", or "all"."""

SCHEMES = ("permutation", "independent")


def resolve_size(name: str, size: Size, population: int) -> int:
    """How many of `population` items a batch holds: at least one, and at most all."""
    if size == "all":
        return population
    try:
        if isinstance(size, str) and size.endswith("%") and 0 < (share := float(size[:-1])) <= 100:
            return max(1, round(population * share / 100))
        return min(validation.whole(name, size), population)
    except ValueError:
        raise InputError(f"{name} must be a positive whole number, a share such as 1%, or all; not {size!r}.") from None


def index_blocks(
    rng: np.random.Generator, population: int, size: int, scheme: str, *, distinct: bool = False
) -> Iterator[Indices]:
    """Matrices whose rows are batches of `size` indices below `population`. A batch of all is always in order.

    `permutation` cuts a random order into batches, and starts a new one when too few are left. `independent` draws
    with replacement, or with `distinct` a fresh subset each time.
    """
    height = max(1, 4096 // size)
    if size == population:
        return repeat(np.tile(np.arange(population), (height, 1)))
    if scheme == "permutation":
        used = population - population % size
        return (rng.permutation(population)[:used].reshape(-1, size) for _ in count())
    if distinct:
        return (rng.choice(population, size, replace=False)[None] for _ in count())
    return (rng.integers(population, size=(height, size)) for _ in count())


def index_batches(
    rng: np.random.Generator, population: int, size: int, scheme: str, *, distinct: bool = False
) -> Iterator[Indices]:
    """The rows of `index_blocks`, one at a time."""
    return chain.from_iterable(index_blocks(rng, population, size, scheme, distinct=distinct))


def no_rows(rng: np.random.Generator) -> Iterator[Indices]:
    """Like `index_blocks`, for functions that are exact."""
    return repeat(np.empty((256, 0), np.int64))


def class_blocks(
    rng: np.random.Generator, spans: Sequence[range], sizes: Sequence[int], scheme: str
) -> Iterator[Indices]:
    """Like `index_blocks`, for batches with `sizes[k]` rows of each class `spans[k]`. Each class has its own stream."""
    streams = [
        index_blocks(class_rng, len(span), size, scheme)
        for class_rng, span, size in zip(rng.spawn(len(spans)), spans, sizes, strict=True)
    ]
    waiting = [np.empty((0, size), np.int64) for size in sizes]
    while True:
        for k, block in enumerate(waiting):
            if not len(block):
                waiting[k] = next(streams[k]) + spans[k].start
        height = min(map(len, waiting))
        yield np.hstack([block[:height] for block in waiting])
        waiting = [block[height:] for block in waiting]


def batch_or_all(batch: Indices | None, population: int) -> Indices:
    """The rows of a batch. The batch `None` stands for the exact expectation, and so for every row."""
    return np.arange(population) if batch is None else batch
