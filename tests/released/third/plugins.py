"""A user's method and problem, written for the third release."""

from dataclasses import dataclass

import numpy as np

import slpmm


@dataclass(frozen=True)
class Logging:
    """Descent-ascent that reports its multipliers and its step."""

    scale: float = 1.0
    ascent: float = 2.0
    inner: int = 1
    mode: str = "constant"

    logs = ("step",)
    tunable = ("scale", "ascent", ("mode", ("constant", "falling")))

    def steps(self, oracle, x, horizon):
        multipliers = np.zeros(oracle.n_constraints)
        for k in range(horizon):
            step = self.scale / np.sqrt(horizon if self.mode == "constant" else k + 1)
            for _ in range(self.inner):
                sample = oracle.draw()
                g = sample.constraints(x)
                x = oracle.domain.project(x - step * (sample.gradient(x) + multipliers[g.index] @ g.jacobian))
                multipliers[g.index] = np.maximum(multipliers[g.index] + self.ascent * step * g.values, 0)
            yield slpmm.Step(x, multipliers=multipliers, log=(step,))


def distance(x, rows):
    offsets = x - rows
    return (offsets**2).sum(axis=1).mean() / 2, offsets.mean(axis=0)


def along_the_rows(x, rows):
    return np.array([(rows @ x).mean() - 0.5]), rows.mean(axis=0)[None]
