"""A problem that can be solved by hand.

    minimise E‖x − ξ‖² / 2   subject to   E[ξᵀx] ≤ 3,   with ξ normal, mean μ = (1, 2) and unit variance

The objective is ‖x − μ‖²/2 + 1, so the answer is the projection of μ onto the half-plane μᵀx ≤ 3:
x* = μ − λμ with λ = (‖μ‖² − 3) / ‖μ‖² = 0.4. That is x* = (0.6, 1.2), and f* = 0.4 + 1.
"""

import numpy as np

import slpmm

MEAN = np.array([1.0, 2.0])


def nearest_point(batch: int = 10) -> slpmm.Problem:
    return slpmm.CustomProblem(
        draw=lambda rng, size: MEAN + rng.standard_normal((size, 2)),
        objective=lambda x, xi: (((x - xi) ** 2).sum(axis=1).mean() / 2, x - xi.mean(axis=0)),
        constraints=lambda x, xi: (xi.mean(axis=0) @ x - 3, xi.mean(axis=0)),
        domain=slpmm.Reals(2),
        batch=batch,
        exact_objective=lambda x: (((x - MEAN) ** 2).sum() / 2 + 1, x - MEAN),
        exact_constraints=lambda x: (MEAN @ x - 3, MEAN),
        optimum=1.4,
        name="by_hand",
    )


if __name__ == "__main__":
    problem = nearest_point()
    print("passed:", slpmm.check_problem(problem))
    print(slpmm.solve(problem, "slpmm", iterations=20_000))
    print("by hand: objective 1.4, x [0.6 1.2]")
    result = slpmm.compare(problem, ["slpmm", "ynw"], seeds=5, record=50)
    result.plot(point="averaged", width=7).savefig("by_hand.png", dpi=100)
