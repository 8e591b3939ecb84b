"""The random part of the QCQP's functions: xᵀΔx/2 + bᵀx, with Δ = (U + Uᵀ)/2.

One function's noise is a row: Δ below its diagonal, row by row, then Δ's diagonal, then b, then one value for h.
A batch is one number, the key from which its noise is generated.
"""

import numpy as np

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.kernels.compiler import FLAG, FLOAT, INDICES, INT, KEY, MATRIX, OUT_VECTOR, VECTOR, kernel
from slpmm.kernels.sums import dot
from slpmm.problems.functions import EVALUATE, PREPARE, Data, pack

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 1024  # sums at a time, to stay in the first-level cache
_BATCH_SIZE, _FIRST, _MOST_SLACK = range(3)  # positions in `data.indices`
_SPREAD, _CONSTANTS = range(2)  # positions in `data.numbers`; the constants take up the rest


def packed(
    linear: Matrix, constants: Vector, anchor: Vector, spread: float, batch_size: int, first: int, most_slack: int
) -> Data:
    """What the kernels read. `first` is 0 for the objective and 1 for the constraints. A size of 0 means no noise."""
    indices = batch_size, first, most_slack
    return pack(matrix=linear, vector=anchor, indices=indices, numbers=np.append(spread, constants))


@kernel(KEY, INT, FLAG, FLOAT, OUT_VECTOR)
def _fill(state: np.uint64, size: int, both_halves: bool, spread: float, out: Vector) -> np.uint64:
    """Means of uniforms on ±`spread`, from `size` words of SplitMix64 each. Returns the generator's next state."""
    low = np.uint64(0xFFFFFFFF if both_halves else 0)
    count = size * (2 if both_halves else 1)
    sums = np.empty(min(_BLOCK, out.size), np.uint64)
    for first in range(0, out.size, _BLOCK):
        block = out[first : first + _BLOCK]
        sums[:] = 0
        for _ in range(size):
            for e in range(block.size):
                state += _STRIDE
                z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                z ^= z >> np.uint64(31)
                sums[e] += (z >> np.uint64(32)) + (z & low)
        unit = 1.0 / (count * 2.0**32)
        for e in range(block.size):
            block[e] = ((2 * np.int64(sums[e]) + count) * unit - 1.0) * spread
    return state


@kernel(KEY, INDICES, INT, INT, FLOAT)
def draw_noise(key: np.uint64, functions: Indices, n: int, size: int, spread: float) -> Matrix:
    """Means over `size` draws, for each function: U is uniform on ±`spread`, b and the last value on ±1.

    A step of the paper's instance needs 600,000 uniforms, and NumPy's generators give them one call at a time.
    SplitMix64 (Steele, Lea and Flood 2014) is a function of a counter, so it vectorises. Every uniform is drawn,
    with 32 bits, so the means have their true distribution and not a normal stand-in.
    """
    pairs = n * (n - 1) // 2
    width = pairs + 2 * n + 1
    noise = np.empty((functions.size, width))
    for f in range(functions.size):
        start = key + np.uint64(functions[f] * size * width) * _STRIDE
        # The two halves of a word are U's entries (i, j) and (j, i); every other value takes one half.
        start = _fill(start, size, True, spread, noise[f, :pairs])
        start = _fill(start, size, False, spread, noise[f, pairs : pairs + n])
        _fill(start, size, False, 1.0, noise[f, pairs + n :])
    return noise


@kernel(MATRIX, VECTOR)
def noise_terms(noise: Matrix, x: Vector) -> tuple[Vector, Matrix]:
    """xᵀΔx/2 + bᵀx for each row of noise, and its gradient."""
    n = x.size
    pairs = n * (n - 1) // 2
    if noise.shape[1] != pairs + 2 * n + 1:
        raise ValueError("x must have one entry for each variable.")
    values, gradients = np.empty(noise.shape[0]), np.empty((noise.shape[0], n))
    for f in range(noise.shape[0]):
        product, diagonal, linear = gradients[f], noise[f, pairs:], noise[f, pairs + n :]
        for i in range(n):
            row, weight = noise[f, i * (i - 1) // 2 :], x[i]
            for j in range(i):
                product[j] += row[j] * weight
            product[i] = diagonal[i] * weight + dot(row[:i], x)
        value = 0.0
        for i in range(n):
            value += x[i] * (0.5 * product[i] + linear[i])
            product[i] += linear[i]
        values[f] = value
    return values, gradients


@kernel(*PREPARE)
def prepare(data: Data, batch: Indices, index: Indices) -> Matrix:
    """The batch's noise, with each row's last value turned into all that the noise adds to the function's constant."""
    anchor, size, functions = data.vector, data.indices[_BATCH_SIZE], index + data.indices[_FIRST]
    if size == 0:
        return np.empty((0, 0))
    noise = draw_noise(np.uint64(batch[0]), functions, anchor.size, size, data.numbers[_SPREAD])
    at_anchor, _ = noise_terms(noise, anchor)
    for row, i in enumerate(functions):
        slack = min(i, data.indices[_MOST_SLACK])  # h is uniform up to twice this, and its mean is in the constant
        noise[row, -1] = (at_anchor[row] if i == 0 else -at_anchor[row]) - slack * noise[row, -1]
    return noise


@kernel(*EVALUATE)
def evaluate(
    data: Data, batch: Indices, noise: Matrix, index: Indices, x: Vector, differentiate: bool
) -> tuple[Vector, Matrix]:
    linear, constants = data.matrix, data.numbers[_CONSTANTS:]
    if x.size != linear.shape[1]:
        raise ValueError("x must have one entry for each variable.")
    values, gradients = noise_terms(noise, x) if noise.size else (np.zeros(index.size), np.zeros((index.size, x.size)))
    for row in range(index.size):
        i = index[row] + data.indices[_FIRST]
        values[row] += dot(x, x) / 2 + dot(linear[i], x) + constants[i]
        if noise.size:
            values[row] += noise[row, -1]
        for j in range(x.size):
            gradients[row, j] += linear[i, j] + x[j]
    return values, gradients
