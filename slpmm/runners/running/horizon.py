"""Finding the horizon at which a method spends a given number of rows.

A method's step sizes may depend on its horizon, so it is not enough to stop it at the budget. Most methods draw one
sample a step, and the first guess is right. Any other is run again with a better guess; only the attempt that is
kept is timed and reported.
"""

import math
from collections.abc import Callable

from slpmm.recording.recorder import Recorder

LOW, HIGH = 0.98, 1.02
"""The shares of the budget between which the search ends."""
ATTEMPT_SHARE = 2
"""The share of an enforced budget that an attempt may spend, so that the search learns by how much it misses."""
FREE_STEPS = 20
"""A step on exact constraints alone costs nothing, so a run gets at most this many times the usual number of steps."""
_MOST_ATTEMPTS = 40


def search_horizon(guess: int, attempt: Callable[[int], Recorder], longest: float = math.inf) -> Recorder:
    """The attempt that best meets the budget. `attempt(horizon)` runs the method, and stops it at the budget."""
    too_short, too_long = 0, math.inf  # the horizon that is sought lies between these
    horizon, best = guess, None
    for number in range(_MOST_ATTEMPTS):
        tried = attempt(horizon)
        spent = tried.rows / tried.row_limit
        if not spent:  # the method draws nothing
            return tried
        # What the whole horizon would have cost, had the attempt not been cut off.
        steps = tried.steps + tried.cut_off
        full_cost = spent * horizon / steps if spent >= 1 or tried.diverged or tried.cut_off else spent
        if (LOW <= full_cost <= HIGH and not tried.cut_off) or (tried.diverged and number > 1):
            return tried
        if best is not None and full_cost < 1 and tried.rows == best.rows and horizon >= 2 * best.horizon:
            return best  # the method ends by itself, whatever its horizon is
        if not tried.diverged and (best is None or _miss(tried) < _miss(best)):
            best = tried
        too_short, too_long = (horizon, too_long) if full_cost < 1 else (too_short, horizon)
        if too_long - too_short <= 1 or too_short >= longest:
            break
        horizon = round(horizon / full_cost)
        if too_long < math.inf and (number > 2 or not too_short < horizon < too_long):
            horizon = min(max(round(math.sqrt(max(too_short, 1) * too_long)), too_short + 1), int(too_long) - 1)
        horizon = int(min(max(horizon, too_short + 1), longest))
    return best or tried


def _miss(tried: Recorder) -> tuple[bool, bool, float]:
    """A sort key. Overspending is worst, then ending 5% short, then missing the budget or being cut off early."""
    spent = tried.rows / tried.row_limit
    cut_off = 1 - tried.steps / tried.horizon if spent >= 1 else 0
    return spent > HIGH or tried.cut_off, spent < 0.95, abs(1 - spent) + cut_off
