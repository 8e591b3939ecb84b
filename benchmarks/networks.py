"""The PyTorch optimizer and `from_torch` beside Cooper, on three networks: their results, and the time of a step.

Each contestant has the same initial weights and batches for a seed, two batches a step, and steps that fall linearly to
0. Each is tuned on a grid of the same size, on seeds that are not reported, for the least training loss plus violation.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import cooper
import numpy as np
import pandas as pd
import torch
from joblib import Parallel, delayed
from measuring import show, show_machine
from sklearn.datasets import load_digits
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

import slpmm
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.named.downloads import fetch
from slpmm.problems.oracle import CONSTRAINTS, OBJECTIVE, random_streams
from slpmm.recording.machine import one_thread
from slpmm.results.statistics import mean_interval
from slpmm.runners.starts import start_of

STEPS, BATCH = 600, 128
TUNING_SEEDS, SEEDS = (1_000_000, 1_000_001), range(10)
DUAL_STEPS = (0.01, 0.1, 1, 10)
FACTORS = (0.1, 0.3, 1, 3)
"""Of a contestant's usual step length."""


class Task(NamedTuple):
    make_model: Callable
    loss: Callable
    constraints: Callable
    rows: tuple
    test: tuple
    level: float


def two_groups(split, measure, level):
    """The 64-32 ReLU network, with a limit on the difference in the mean of `measure` between two groups."""
    share, width = split.train.group.mean(), split.train.features.shape[1]

    def tensors(rows):
        features = rows.features.toarray() if hasattr(rows.features, "toarray") else rows.features
        weights = np.where(rows.group == 1, 1 / share, -1 / (1 - share))
        return tuple(torch.tensor(each, dtype=torch.float32) for each in (features, rows.positive, weights))

    def make_model():
        return nn.Sequential(
            nn.Linear(width, 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 1), nn.Flatten(0)
        )

    def loss(model, features, labels, weights):
        return binary_cross_entropy_with_logits(model(features), labels)

    def constraints(model, features, labels, weights):
        difference = (weights * measure(model(features), labels)).mean()
        return torch.stack([difference, -difference]) - level

    return Task(make_model, loss, constraints, tensors(split.train), tensors(split.test), level)


def adult():
    losses = partial(binary_cross_entropy_with_logits, reduction="none")
    return two_groups(load_labelled("adult", standardize=True), losses, 0.05)


def law():
    table = pd.read_csv(*fetch("law"))
    split = load_labelled(file=table, reading={"label": "pass_bar", "group": "race"}, test=0.25, standardize=True)
    return two_groups(split, lambda scores, _: scores.sigmoid(), 0.05)


def digits(level=0.3):
    """A small convolutional network. It minimises the loss of the digit 8, with that of each other digit limited."""
    pixels, labels = load_digits(return_X_y=True)
    held = np.arange(len(labels)) % 4 == 0
    weights = np.eye(10)[labels] / np.bincount(labels[~held]) * (~held).sum()
    rows = torch.tensor(pixels / 16).float().view(-1, 1, 8, 8), torch.tensor(labels), torch.tensor(weights).float()
    others = [digit for digit in range(10) if digit != 8]

    def make_model():
        return nn.Sequential(nn.Conv2d(1, 4, 3), nn.ReLU(), nn.MaxPool2d(2), nn.Flatten(), nn.Linear(36, 10))

    def by_class(model, images, labels, weights):
        return cross_entropy(model(images), labels, reduction="none") @ weights / len(labels)

    split = [tuple(each[part] for each in rows) for part in (~held, held)]
    return Task(
        make_model, lambda *batch: by_class(*batch)[8], lambda *batch: by_class(*batch)[others] - level, *split, level
    )


TASKS = {"Adult, loss gap": adult, "Law school, parity": law, "Digits, each class": digits}


@cache
def prepared(name):
    task = TASKS[name]()
    return task, slpmm.CustomProblem.from_torch(*task[:4], BATCH, task.test, constraint_scale=task.level)


def with_slpmm(task, model, count, lr, dual_step):
    optimizer = slpmm.torch.SLPMM(model.parameters(), lr, dual_step)
    return [optimizer], lambda first, second: optimizer.step(task.loss(model, *first), task.constraints(model, *second))


def with_cooper(task, model, count, lr, dual_step):
    class Problem(cooper.ConstrainedMinimizationProblem):
        def __init__(self):
            super().__init__()
            multiplier = cooper.multipliers.DenseMultiplier(num_constraints=count)
            self.limits = cooper.Constraint(cooper.ConstraintType.INEQUALITY, multiplier=multiplier)

        def compute_cmp_state(self, first, second):
            state = cooper.ConstraintState(violation=task.constraints(model, *second))
            return cooper.CMPState(loss=task.loss(model, *first), observed_constraints={self.limits: state})

    problem = Problem()
    both = [
        torch.optim.Adam(model.parameters(), lr),
        torch.optim.SGD(problem.dual_parameters(), dual_step, maximize=True),
    ]
    optimizer = cooper.optim.SimultaneousOptimizer(problem, *both)
    return both, lambda first, second: optimizer.roll({"first": first, "second": second})


def with_plain_loop(task, model, count, lr, dual_step, *, separately):
    """Descent-ascent by hand: with one backward pass, or `separately` for each function, as the suite's oracle does."""
    parameters, multipliers = list(model.parameters()), torch.zeros(count)

    def step(first, second):
        loss, values = task.loss(model, *first), task.constraints(model, *second)
        terms = [loss, *(multipliers * values)] if separately else [loss + multipliers @ values]
        gradients = [torch.autograd.grad(term, parameters, retain_graph=True) for term in terms]
        with torch.no_grad():
            for parameter, *parts in zip(parameters, *gradients, strict=True):
                parameter -= lr * sum(parts[1:], parts[0])
            multipliers.add_(values, alpha=dual_step).clamp_(min=0)

    return [], step


def in_pytorch(contestant, name, seed, lr, dual_step, steps=STEPS):
    """The last weights, and the seconds of a step."""
    task, problem = prepared(name)
    model, rngs = problem.model(start_of(problem, None, seed)).train(), random_streams(seed)
    streams = problem.objective_batches(rngs[OBJECTIVE]), problem.constraint_batches(rngs[CONSTRAINTS])
    optimizers, step = contestant(task, model, problem.n_constraints, lr, dual_step)
    started = time.thread_time()
    for k in range(steps):
        for optimizer in optimizers:  # set by hand, so that SLPMM's penalty falls as Cooper's dual step does
            for key in optimizer.defaults.keys() & {"lr", "penalty"}:
                optimizer.param_groups[0][key] = optimizer.defaults[key] * (1 - k / steps)
        step(*([each[rows] for each in task.rows] for rows in (torch.from_numpy(next(each)[0]) for each in streams)))
    seconds = (time.thread_time() - started) / steps
    return nn.utils.parameters_to_vector(model.parameters()).detach().double().numpy(), seconds


def in_the_suite(method, name, seed, lr, dual_step, steps=STEPS):
    found = slpmm.solve(prepared(name)[1], method(lr, dual_step, steps), seed=seed, iterations=steps, record=1)
    return found.x, found.cputime / steps


def plain_slpmm(lr, dual_step, steps):
    return slpmm.SLPMM(alpha=1 / lr, sigma=dual_step, decay=1)


def plain_gda(lr, dual_step, steps):
    return slpmm.GDA(scale=lr * steps**0.5, dual_scale=dual_step / lr)


CONTESTANTS = {
    "Cooper": (partial(in_pytorch, with_cooper), 0.01),
    "`slpmm.torch.SLPMM`": (partial(in_pytorch, with_slpmm), 0.01),
    "`from_torch`, `slpmm`": (partial(in_the_suite, plain_slpmm), 0.3),
}
"""Each with its usual step length. The first two are in Adam's metric, and the last is the paper's plain step."""


def outcome(contestant, name, seed, setting):
    """The score, and then the loss and the violation as a share of the level: on training rows, and on test rows."""
    (task, problem), (train, usual) = prepared(name), CONTESTANTS[contestant]
    with one_thread(), warnings.catch_warnings(action="ignore"):
        try:
            x, _ = train(name, seed, usual * setting[0], setting[1])
        except slpmm.InputError:  # it has diverged
            return np.full(5, np.inf)
        (loss,), (constraint,), (test_loss,), (test_constraint,) = (
            *problem.evaluate(x[None]),
            *problem.evaluate_held_out(x[None]),
        )
    violation, test_violation = np.maximum([constraint, test_constraint], 0) / task.level
    return np.nan_to_num([loss + violation, loss, violation, test_loss, test_violation], nan=np.inf)


def results(name, parallel):
    grid, found = list(product(FACTORS, DUAL_STEPS)), {}
    for contestant, (_, usual) in CONTESTANTS.items():
        trials = parallel(delayed(outcome)(contestant, name, seed, each) for each in grid for seed in TUNING_SEEDS)
        best = grid[np.reshape(trials, (len(grid), -1, 5))[:, :, 0].mean(axis=1).argmin()]
        runs = found[contestant] = np.array(parallel(delayed(outcome)(contestant, name, seed, best) for seed in SEEDS))
        cells = [f"{mean:.3f} ± {half:.3f}" for mean, half in zip(*mean_interval(runs[:, 1:]), strict=True)]
        lag = "{:+.3f} ± {:.3f}".format(*mean_interval(runs[:, 0] - found["Cooper"][:, 0]))
        yield [name, contestant, f"{usual * best[0]:g}, {best[1]:g}", *cells, "" if contestant == "Cooper" else lag]


def times(name, rounds=15):
    """They take turns. A ratio is the geometric mean over the rounds, with its 95% interval."""
    timed = [
        *(partial(in_pytorch, contestant) for contestant in (with_cooper, with_slpmm)),
        partial(in_the_suite, plain_gda),
        *(partial(in_pytorch, partial(with_plain_loop, separately=separately)) for separately in (True, False)),
    ]
    with one_thread(), warnings.catch_warnings(action="ignore"):
        seconds = np.array([[train(name, 0, 0.01, 0.1, 40)[1] for train in timed] for _ in range(rounds + 1)])[1:]
    logarithms = np.log(seconds[:, [1, 2, 2]] / seconds[:, [0, 3, 4]])
    cells = [
        "{:.2f} ({:.2f} to {:.2f})".format(*np.exp([mean, mean - half, mean + half]))
        for mean, half in zip(*mean_interval(logarithms), strict=True)
    ]
    return [name, prepared(name)[1].n_constraints, f"{1000 * np.median(seconds[:, 0]):.1f}", *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--times-only", action="store_true")
    arguments = parser.parse_args()
    show_machine()
    header = ["task", "constraints", "Cooper (ms)", "optimizer / Cooper"]
    header += ["`from_torch` / loop, a pass for each function", "`from_torch` / loop, one pass"]
    show("The time of a step", header, map(times, TASKS))
    header = ["task", "method", "steps", "loss", "violation", "test loss", "test violation", "score less Cooper's"]
    with Parallel(arguments.jobs) as parallel:
        for name in () if arguments.times_only else TASKS:
            show(f"Means over {len(SEEDS)} seeds, with 95% intervals", header, results(name, parallel))


if __name__ == "__main__":
    import networks  # workers import the functions by this name, and keep their data from one run to the next

    networks.main()
