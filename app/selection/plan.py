"""The linear step of a bound."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices
from app.selection.rules import Rules

_PRICE_STEPS = 20
_HIGHEST_PRICE = 1e200  # times any cost, it is still finite


class Plan(NamedTuple):
    """A fractional set, and a number that no feasible set's total score exceeds."""

    bound: float
    positions: Indices
    amounts: Floats


def best_plan(rules: Rules, scores: Floats, slots: int) -> Plan:
    """The linear programme: the most that at most `slots` items' scores can add up to.

    The budget is priced. Every price gives a valid bound, and the best one is found where
    the lines of a plan over the budget and a plan within it cross.
    """
    over = _best_within_caps(rules, scores, slots)
    bound = float(scores[over].sum())
    if rules.costs is None or rules.costs[over].sum() <= rules.budget:
        return Plan(bound, over, np.ones(over.size))
    costs, within = rules.costs, over[:0]
    for _ in range(_PRICE_STEPS):
        extra_cost = float(costs[over].sum() - costs[within].sum())
        extra_score = float(scores[over].sum() - scores[within].sum())
        price = min(max(0.0, extra_score / extra_cost), _HIGHEST_PRICE)
        net = scores - price * costs
        plan = _best_within_caps(rules, net, slots)
        bound = min(bound, float(net[plan].sum() + price * rules.budget))
        if net[plan].sum() <= net[within].sum() + 1e-12 * bound:
            break
        over, within = (plan, within) if costs[plan].sum() > rules.budget else (over, plan)
    spare = rules.budget - costs[within].sum()
    share = spare / (costs[over].sum() - costs[within].sum())
    amounts = np.repeat([share, 1 - share], [over.size, within.size])
    return Plan(bound, np.concatenate((over, within)), amounts)


def _best_within_caps(rules: Rules, scores: Floats, slots: int) -> Indices:
    """Size and caps form a matroid, so taking the best that fit is optimal."""
    positions = np.flatnonzero(rules.allowed & (scores > 0))
    if slots <= 0:
        return positions[:0]
    if rules.quotas is None:
        return _largest(scores, positions, slots)
    codes = rules.quotas.memberships
    room = np.append(rules.quotas.maximums, slots)[codes]
    looked_at = 8 * slots
    while True:
        best = _largest(scores, positions, looked_at)
        best = best[np.lexsort((-scores[best], codes[best]))]
        groups = codes[best]
        rank_in_group = np.arange(best.size) - groups.searchsorted(groups)
        fitting = best[rank_in_group < room[best]]
        if fitting.size >= slots or looked_at >= positions.size:
            return _largest(scores, fitting, slots)
        looked_at *= 8


def _largest(scores: Floats, positions: Indices, count: int) -> Indices:
    if positions.size <= count:
        return positions
    return positions[scores[positions].argpartition(-count)[-count:]]
