"""The most that the scores of a feasible set can add up to: the linear step of every bound.

The size, and quotas that share no item, are kept exactly. The budget and the other quotas are
priced: an item pays for what it uses, and the set is paid for what it may use. Every price gives a
true bound, so stopping the search for the best prices early only loosens it.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices
from app.kernels.certifying import best_within_classes
from app.selection.rules import Quotas, Rules

_BUDGET_STEPS = 20
_HIGHEST_PRICE = 1e200  # times any cost, it is still finite
_QUOTA_STEPS = 12
_FIRST_QUOTA_STEP, _QUOTA_STEP_DECAY = 0.5, 0.75  # the first is a share of a chosen item's score
_NO_CLASSES, _NO_LIMITS = np.empty(0, np.int32), np.empty(0, np.intp)


class Plan(NamedTuple):
    """A fractional set, and a total that no feasible set's scores exceed: −∞ if there is none."""

    bound: float
    positions: Indices  # may repeat
    amounts: Floats
    # The prices behind the bound. A feasible set's scores add up to at most `allowance` plus its
    # items' `net` scores.
    net: Floats
    allowance: float


class Planner:
    """Plans under one set of rules. It remembers its prices, so similar scores plan quickly."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.slots = _most_that_fit(rules)
        self._classes, self._minimums, self._maximums = _NO_CLASSES, _NO_LIMITS, _NO_LIMITS
        self._priced: _PricedQuotas | None = None
        if (quotas := rules.quotas) is not None:
            size = rules.allowed.size
            positions, numbers = quotas.pairs(size)
            is_open = rules.allowed[positions]
            positions, numbers = positions[is_open], numbers[is_open]
            exact = _disjoint(quotas, positions, numbers, size)
            kept = exact[numbers]
            self._classes = np.full(size, -1, np.int32)
            self._classes[positions[kept]] = numbers[kept]
            self._minimums, self._maximums = quotas.minimums * exact, quotas.maximums
            if not exact.all():
                self._priced = _PricedQuotas(quotas, exact, positions[~kept], numbers[~kept])

    def best(self, scores: Floats) -> Plan:
        if self._priced is None:
            return self._within_budget(scores)
        priced, plans = self._priced, []
        for _ in range(_QUOTA_STEPS):
            charges, allowance = priced.charges(scores.size)
            plan = self._within_budget(scores - charges)
            plans.append(
                plan._replace(bound=plan.bound + allowance, allowance=plan.allowance + allowance)
            )
            if plan.bound == -math.inf or priced.settled_by(plan, scores):
                return plans[-1]
        priced.resume()
        # Each plan breaks some priced quota, and their mean nearly keeps them all.
        return min(plans, key=lambda plan: plan.bound)._replace(
            positions=np.concatenate([plan.positions for plan in plans]),
            amounts=np.concatenate([plan.amounts for plan in plans]) / len(plans),
        )

    def with_each(self, plan: Plan) -> Floats:
        """For each item, a total that no feasible set that holds it exceeds."""
        others, _ = best_within_classes(
            plan.net,
            self.rules.allowed,
            self.slots - 1,
            self._classes,
            np.zeros_like(self._minimums),
            self._maximums,
        )
        return plan.net + (plan.allowance + plan.net[others].sum())

    def _whole_set(self, scores: Floats) -> tuple[Indices, bool]:
        return best_within_classes(
            scores, self.rules.allowed, self.slots, self._classes, self._minimums, self._maximums
        )

    def _within_budget(self, scores: Floats) -> Plan:
        """The best price is where the lines of a set over the budget and one within it cross."""
        costs, budget = self.rules.costs, self.rules.budget
        over, feasible = self._whole_set(scores)
        bound = float(scores[over].sum()) if feasible else -math.inf
        best = Plan(bound, over, np.ones(over.size), scores, 0.0)
        if costs is None or not feasible or costs[over].sum() <= budget:
            return best
        within = self._whole_set(-costs)[0]
        if costs[within].sum() > budget:
            return best._replace(bound=-math.inf)
        for _ in range(_BUDGET_STEPS):
            extra_cost = float(costs[over].sum() - costs[within].sum())
            extra_score = float(scores[over].sum() - scores[within].sum())
            price = min(max(0.0, extra_score / extra_cost), _HIGHEST_PRICE)
            net = scores - price * costs
            chosen = self._whole_set(net)[0]
            total = float(net[chosen].sum())
            if total + price * budget < best.bound:
                best = best._replace(
                    bound=total + price * budget, net=net, allowance=price * budget
                )
            if total <= net[within].sum() + 1e-12 * abs(best.bound):
                break
            over, within = (chosen, within) if costs[chosen].sum() > budget else (over, chosen)
        share = (budget - costs[within].sum()) / (costs[over].sum() - costs[within].sum())
        amounts = np.repeat([share, 1 - share], [over.size, within.size])
        return best._replace(positions=np.concatenate((over, within)), amounts=amounts)


def _most_that_fit(rules: Rules) -> int:
    """The slots, or fewer if the budget cannot fill them even with the cheapest items."""
    if rules.costs is None or rules.slots <= 0:
        return rules.slots
    costs = rules.costs[rules.allowed]
    if costs.size > rules.slots:
        costs = np.partition(costs, rules.slots)[: rules.slots]
    # The order of adding must not shut out a set that fits exactly.
    return int(np.count_nonzero(np.sort(costs).cumsum() <= rules.budget * (1 + 1e-12)))


def _disjoint(quotas: Quotas, positions: Indices, numbers: Indices, size: int) -> np.ndarray:
    """A mask of quotas, no two of which share an item. Whole families go in, the largest first."""
    if not positions.size or np.bincount(positions).max() == 1:
        return np.ones(quotas.minimums.size, bool)
    families, exact = quotas.families[numbers], np.zeros(quotas.minimums.size, bool)
    memberships = np.zeros(size, np.intp)
    for family in np.argsort(-np.bincount(families), kind="stable").tolist():
        with_it = memberships + np.bincount(positions[families == family], minlength=size)
        if with_it.max() <= 1:
            memberships, exact = with_it, exact | (quotas.families == family)
    return exact


class _PricedQuotas:
    """A price on each quota, moved by subgradient steps. It is negative to meet a minimum."""

    def __init__(
        self, quotas: Quotas, exact: np.ndarray, positions: Indices, numbers: Indices
    ) -> None:
        self._positions, self._numbers = positions, numbers
        self._minimums = np.where(exact, 0, quotas.minimums).astype(np.float64)
        self._maximums = np.minimum(quotas.maximums, positions.size).astype(np.float64)
        self._maximums[exact] = positions.size
        self._prices = np.zeros(exact.size)
        self._step = _FIRST_QUOTA_STEP

    def charges(self, size: int) -> tuple[Floats, float]:
        """What each item pays, and what a set is paid."""
        prices = self._prices
        allowance = float(prices @ np.where(prices > 0, self._maximums, self._minimums))
        return np.bincount(self._positions, prices[self._numbers], size), allowance

    def settled_by(self, plan: Plan, scores: Floats) -> bool:
        """Whether this plan shows the prices to be the best. If not, they move."""
        prices, amounts = self._prices, np.bincount(plan.positions, plan.amounts, scores.size)
        counts = np.bincount(self._numbers, amounts[self._positions], prices.size)
        limits = counts.clip(self._minimums, self._maximums)
        limits = np.where(prices > 0, self._maximums, np.where(prices < 0, self._minimums, limits))
        surplus = counts - limits
        if (worst := np.abs(surplus).max()) < 1e-9:
            return True
        unit = scores[plan.positions].mean() if plan.positions.size else 0.0
        moved = prices + self._step * unit * surplus / worst
        self._prices = np.where(moved * prices < 0, 0.0, moved)
        self._step *= _QUOTA_STEP_DECAY
        return False

    def resume(self) -> None:
        """Take longer steps again, since the next scores will differ a little."""
        self._step = _FIRST_QUOTA_STEP * _QUOTA_STEP_DECAY ** (_QUOTA_STEPS / 2)


def whole_bound(rules: Rules, scores: Floats, floor: float, splits: int) -> float:
    """As a plan's bound, but tighter under a budget, where a plan takes a share of some item.

    The sets with and without that item are bounded apart, up to `splits` times, the highest
    first. Bounds below `floor` are of no interest, and are given as `floor`.
    """
    planner = Planner(rules)
    root = planner.best(scores)
    if rules.costs is None or root.bound <= floor:
        return max(root.bound, floor)
    costs = rules.costs
    hopeful = np.flatnonzero(rules.allowed & (planner.with_each(root) > floor))
    rules, scores, costs = rules.narrowed(hopeful), scores[hopeful], costs[hopeful]
    # Each entry is a branch's bound, negated, a tiebreak, its rules, what it has taken, its plan.
    branches: list[tuple[float, int, Rules, float, Plan]] = []

    def add(rules: Rules, taken: float, at_most: float, turn: int) -> None:
        plan = Planner(rules).best(scores)
        heapq.heappush(branches, (-min(taken + plan.bound, at_most), turn, rules, taken, plan))

    add(rules, 0.0, root.bound, 0)
    for split in range(splits):
        negated, _, rules, taken, plan = branches[0]
        amounts = np.bincount(plan.positions, plan.amounts, scores.size)
        shared = np.flatnonzero((amounts > 1e-9) & (amounts < 1 - 1e-9))
        if -negated <= floor or not shared.size:
            break
        heapq.heappop(branches)
        item = int(shared[costs[shared].argmax()])
        add(rules.without(np.array([item])), taken, -negated, 2 * split + 1)
        add(rules.after(item), taken + float(scores[item]), -negated, 2 * split + 2)
    return max(-branches[0][0], floor)
