"""`slpmm.torch.SLPMM`."""

import doctest
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slpmm

torch = pytest.importorskip("torch")


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(0, 2), st.integers(1, 3))
def test_its_iterates_are_those_of_the_suite_s_slpmm(seed, equalities, inequalities):
    rng = np.random.default_rng(seed)
    rows, targets = rng.normal(size=(equalities + inequalities, 5)), rng.normal(size=equalities + inequalities)
    centre = 2 * rng.normal(size=5)

    def constraints(x, _):
        return np.tanh(rows @ x) - targets / 3, rows / np.cosh(rows @ x)[:, None] ** 2

    problem = slpmm.CustomProblem(
        lambda *_: None, lambda x, _: ((x - centre) @ (x - centre) / 2, x - centre), constraints, slpmm.Reals(5),
        equalities=equalities,
    )  # fmt: skip
    expected = slpmm.solve(problem, slpmm.SLPMM(alpha=20, sigma=0.7, tolerance=1e-14), iterations=15, record=1)
    parts = [torch.zeros(size, dtype=torch.float64, requires_grad=True) for size in (2, 3)]
    optimizer = slpmm.torch.SLPMM([{"params": [part]} for part in parts], 1 / 20, 0.7, False, equalities)
    for _ in range(15):
        x = torch.cat(parts)
        optimizer.step(
            (x - torch.tensor(centre)).square().sum() / 2, (torch.tensor(rows) @ x).tanh() - torch.tensor(targets / 3)
        )
    assert torch.cat(parts).tolist() == pytest.approx(expected.x, abs=1e-10)
    assert optimizer.multipliers.tolist() == pytest.approx(expected.multipliers, abs=1e-10)


def test_two_steps_in_adam_s_metric_by_hand():
    x = torch.zeros(1, dtype=torch.float64, requires_grad=True)
    optimizer = slpmm.torch.SLPMM([x], lr=1, penalty=2)
    optimizer.step(-2 * x, x - 0.5)  # η = 1/2, and λ = (G − ηv₀) / (η + 1/σ) = 1/2
    assert (x.item(), optimizer.multipliers.item()) == pytest.approx((0.75, 0.5))
    optimizer.step(-2 * x, x - 0.5)
    eta = 1 / np.sqrt((0.999 * 2**2 + 1.5**2) / 1.999)
    multiplier = (0.25 + 0.25 + 2 * eta) / (eta + 0.5)
    assert (x.item(), optimizer.multipliers.item()) == pytest.approx((0.75 + eta * (2 - multiplier), multiplier))


def test_a_weight_that_only_a_constraint_moves_is_not_flung():
    """Its running mean is 0, so its step length is 10⁸ times lr, and the linear model would be met by a move of 100."""
    x = torch.zeros(2, requires_grad=True)
    slpmm.torch.SLPMM([x], lr=0.01, penalty=1).step(x[0], 0.01 * x[1] + 1)
    assert x[0].item() == pytest.approx(-0.01)
    assert -0.32 < x[1].item() < -0.005


def training():
    torch.manual_seed(0)
    model = torch.nn.Sequential(torch.nn.Linear(3, 4), torch.nn.Tanh(), torch.nn.Linear(4, 1))
    groups = [{"params": model[0].parameters(), "lr": 0.1, "adam": False}, {"params": model[2].parameters()}]
    optimizer = slpmm.torch.SLPMM(groups, lr=0.01, penalty=3)
    return model, optimizer, torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 20)


def train(parts, steps):
    model, optimizer, schedule = parts
    for k in steps:
        scores = model(torch.randn(8, 3, generator=torch.Generator().manual_seed(k)))
        optimizer.step((scores - 2).square().mean(), [scores.mean() - 0.1, -scores.mean() - 0.1])
        schedule.step()
    return [*(each.tolist() for each in model.parameters()), optimizer.multipliers.tolist()]


def test_a_resumed_run_equals_an_unbroken_one_in_single_precision():
    first, second, file = training(), training(), io.BytesIO()
    train(first, range(8))
    torch.save([part.state_dict() for part in first], file)
    file.seek(0)
    for part, state in zip(second, torch.load(file, weights_only=True), strict=True):
        part.load_state_dict(state)
    assert train(second, range(8, 20)) == train(training(), range(20))
    assert (second[1].multipliers.dtype, second[1].multipliers[0] > 0) == (torch.float32, True)


def test_each_group_and_the_scheduler_set_the_step_and_idle_parameters_stay():
    a, b, unused, frozen = (torch.zeros(1, requires_grad=trained) for trained in (True, True, True, False))
    optimizer = slpmm.torch.SLPMM([{"params": [a, unused, frozen]}, {"params": [b], "lr": 4}], 1, 1, adam=False)
    schedule = torch.optim.lr_scheduler.ExponentialLR(optimizer, 0.5)
    for _ in range(2):
        optimizer.step(a + b + frozen, a - 100)
        schedule.step()
    assert [each.item() for each in (a, b, unused, frozen)] == [-1.5, -6, 0, 0]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda loss, limits: (loss * np.nan, limits), "The loss is not finite"),
        (lambda loss, limits: (loss, limits + torch.tensor([0, np.inf])), "The constraint 1 is not finite"),
        (lambda loss, limits: (loss + (loss - loss.detach()).sqrt(), limits), "gradient of the loss is not finite"),
        (lambda loss, limits: (loss, limits[:1]), "has 1 constraints, but earlier ones had 2"),
        (lambda loss, limits: (limits, limits), "one value"),
        (lambda loss, limits: (loss, limits.detach()), "No constraint has a gradient"),
    ],
)
def test_a_refused_step_changes_nothing(spoil, fault):
    parts = model, optimizer, _ = training()
    train(parts, range(3))
    scores = model(torch.ones(2, 3)).reshape(-1)
    with pytest.raises(slpmm.InputError, match=fault):
        optimizer.step(*spoil(scores.sum(), scores))
    assert train(parts, range(3, 6)) == train(training(), range(6))


def test_the_docstring_s_example():
    names = {"torch": torch, "slpmm": slpmm}
    example = doctest.DocTestParser().get_doctest(slpmm.torch.SLPMM.__doc__, names, "SLPMM", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 4)
