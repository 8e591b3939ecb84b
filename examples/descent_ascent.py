"""An example of your own method: projected gradient descent in x, and ascent in the multipliers.

python examples/descent_ascent.py
slpmm run problem=digits algorithm=descent_ascent,slpmm 'seed=range(5)' --config-dir examples --jobs 2
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np

import slpmm
from slpmm import Oracle, Step, Vector


@dataclass(frozen=True)
class DescentAscent:
    """x ← Π(x − η(v₀ + Vᵀλ)),   λ ← [λ + ηG]₊,   with η = scale / √K."""

    scale: float = 1.0

    def steps(self, oracle: Oracle, x: Vector, horizon: int) -> Iterator[Step]:
        eta = self.scale / sqrt(horizon)
        multipliers = np.zeros(oracle.n_constraints)
        for _ in range(horizon):
            sample = oracle.draw()
            g = sample.constraints(x)
            x = oracle.domain.project(x - eta * (sample.gradient(x) + multipliers[g.index] @ g.jacobian))
            multipliers[g.index] = np.maximum(multipliers[g.index] + eta * g.values, 0)
            yield Step(x)


if __name__ == "__main__":
    print("passed:", slpmm.check_algorithm(DescentAscent()))
    result = slpmm.compare("digits", [DescentAscent(), "slpmm", "aprid"], seeds=5)
    print(result)
    result.plot(point="averaged", width=7).savefig("descent_ascent.png", dpi=100)
