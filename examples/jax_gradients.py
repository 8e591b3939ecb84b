"""Gradients from JAX, in its default single precision. JAX is no dependency of slpmm: install it to run this.

    minimise E‖x − ξ‖² / 2   subject to   E (ξᵢxᵢ)² ≤ limitᵢ,   with ξ normal, mean μ = (1, 2) and unit variance

Constraint i says that xᵢ² ≤ limitᵢ / (μᵢ² + 1), so the answer is (0.5, 0.5), where the objective is 2.25.
"""

import jax
import jax.numpy as jnp
import numpy as np

import slpmm

# `cputime` counts only the calling thread, and by default JAX hands its work to another.
jax.config.update("jax_cpu_enable_async_dispatch", False)

MEAN = np.array([1.0, 2.0])
LIMITS = np.array([0.5, 1.25])


def distance(x: jax.Array, xi: jax.Array) -> jax.Array:
    return jnp.mean(jnp.sum((x - xi) ** 2, axis=1)) / 2


def excess(x: jax.Array, xi: jax.Array) -> jax.Array:
    return jnp.mean((xi * x) ** 2, axis=0) - LIMITS


def limited_moments(batch: int = 10) -> slpmm.Problem:
    # Batches come from the rng that slpmm gives, and not from jax.random, so that all methods meet the same ones.
    return slpmm.CustomProblem(
        draw=lambda rng, size: MEAN + rng.standard_normal((size, 2)),
        objective=jax.jit(jax.value_and_grad(distance)),
        constraints=jax.jit(lambda x, xi: (excess(x, xi), jax.jacrev(excess)(x, xi))),
        domain=slpmm.Box([-2, -2], [2, 2]),
        batch=batch,
        name="limited_moments",
    )


if __name__ == "__main__":
    problem = limited_moments()
    print("passed:", slpmm.check_problem(problem))
    result = slpmm.compare(problem, "slpmm", seeds=5, record=20)
    print(result.solution(seed=0))
    result.plot(point="averaged", width=7).savefig("jax_gradients.png", dpi=100)
    print("by hand: objective 2.25, x [0.5 0.5]")
