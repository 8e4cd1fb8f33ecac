"""Keeping a growing set within its rules, and searching for a way to meet the minimums."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Indices, Mask
from app.kernels.compiler import allocating, compiled, inlined, inner

# What a search for the minimums comes to.
FOUND, IMPOSSIBLE, GAVE_UP = range(3)
SEARCH_STEPS = 100_000  # each looks at one item, in about 10 ns

_QUOTA = np.dtype(
    [
        ("room", "i8"),  # how many more of its items fit
        ("needed", "i8"),  # how many more it needs; negative once it has more than its minimum
        ("cover", "i8"),  # the most minimums of its family that one item counts toward
        ("first", "i8"),  # its items are members[first:stop], cheapest first
        ("stop", "i8"),
        ("next", "i8"),  # the first of them that the search may still add
    ]
)
_STEP = np.dtype([("quota", "i8"), ("began", "i8"), ("item", "i8"), ("budget", "f8")])
_TALLY = np.dtype(
    [
        ("slots", "i8"),
        ("budget", "f8"),
        ("needed", "i8"),  # the sum over all quotas that need any
        ("found", "i8"),  # the length of the last path that met the minimums
        ("steps", "i8"),  # that one search may take
    ]
)


class RuleArrays(NamedTuple):
    """See `selection.rules`, which has them in a form for Python."""

    slots: int
    budget: float
    allowed: Mask
    costs: Floats  # empty without a budget
    memberships: NDArray[np.int32]
    starts: Indices
    limits: Indices  # (3, quotas): the minimums, the maximums and the families
    by_cost: Indices  # all positions, cheapest first; empty if costs or minimums play no part


class Ledger(NamedTuple):
    """What is left of the rules, as items are taken."""

    tally: Any  # one _TALLY
    open: Mask
    costs: Floats
    memberships: NDArray[np.int32]
    starts: Indices
    width: int  # of each item's memberships, if there are no `starts`
    quotas: Any
    needy: Indices  # (2, quotas with a minimum): their numbers and their families, by family
    members: Indices
    path: Any  # the _STEPs of the search


@inlined
def _span(ledger: Ledger, position: int) -> range:
    if ledger.starts.size:
        return range(ledger.starts[position], ledger.starts[position + 1])
    return range(position * ledger.width, (position + 1) * ledger.width)


@inlined
def cost_of(ledger: Ledger, position: int) -> float:
    return float(ledger.costs[position]) if ledger.costs.size else 0.0


@inner
def count_in(ledger: Ledger, position: int, sign: int) -> None:
    """Take an item (1) or give it back (−1). The budget is the caller's to change."""
    tally = ledger.tally[0]
    tally.slots -= sign
    ledger.open[position] = sign < 0
    for at in _span(ledger, position):
        if ledger.memberships[at] >= 0:
            quota = ledger.quotas[ledger.memberships[at]]
            tally.needed += max(quota.needed - sign, 0) - max(quota.needed, 0)
            quota.room -= sign
            quota.needed -= sign


@inlined
def has_room(ledger: Ledger, position: int) -> bool:
    for at in _span(ledger, position):
        if ledger.memberships[at] >= 0 and ledger.quotas[ledger.memberships[at]].room <= 0:
            return False
    return bool(ledger.open[position])


@inner
def most_pressing(ledger: Ledger, budget: float) -> int:
    """The unmet quota with the fewest items to spare; −1 if counting shows that some must fail."""
    pressing, spare, needed, cost = -1, 2**62, 0, 0.0
    for at in range(ledger.needy.shape[1]):
        quota = ledger.quotas[ledger.needy[0, at]]
        if at and ledger.needy[1, at] != ledger.needy[1, at - 1]:
            needed, cost = 0, 0.0
        if quota.needed > 0:
            left = quota.stop - quota.next - quota.needed
            if left < 0 or quota.needed > min(quota.room, ledger.tally[0].slots):
                return -1
            needed += quota.needed
            cost += quota.needed * cost_of(ledger, ledger.members[quota.next])
            if needed > ledger.tally[0].slots * quota.cover or cost > budget * quota.cover:
                return -1
            if left < spare:
                pressing, spare = ledger.needy[0, at], left
    return pressing


@inner
def _same_quotas(ledger: Ledger, one: int, other: int) -> bool:
    ours, theirs = _span(ledger, one), _span(ledger, other)
    same = len(ours) == len(theirs)
    for at in range(len(ours) if same else 0):
        same &= ledger.memberships[ours.start + at] == ledger.memberships[theirs.start + at]
    return same


@inner
def search(ledger: Ledger, budget: float) -> int:
    """Look depth first for items that meet all minimums. They are the first `found` of `path`.

    Each step gives the most pressing quota its cheapest item that has not been tried yet. The
    ledger is left as it was.
    """
    tally, depth, outcome = ledger.tally[0], 0, IMPOSSIBLE
    steps, deeper = tally.steps, True
    while depth >= 0:
        step = ledger.path[depth]
        if deeper:
            step.quota, step.item, step.budget = -1, -1, budget
            if tally.needed == 0:
                tally.found, outcome = depth, FOUND
            else:
                step.quota = most_pressing(ledger, budget)
                step.began = ledger.quotas[max(step.quota, 0)].next
        else:
            count_in(ledger, step.item, -1)
        deeper = False
        if step.quota >= 0:
            quota = ledger.quotas[step.quota]
            while outcome == IMPOSSIBLE and quota.next < quota.stop and not deeper:
                item, steps = ledger.members[quota.next], steps - 1
                quota.next += 1
                if steps < 0:
                    outcome = GAVE_UP
                elif quota.needed * cost_of(ledger, item) > step.budget:
                    break
                # An item cannot succeed where a cheaper one in the same quotas has failed.
                elif has_room(ledger, item) and not (
                    step.item >= 0 and _same_quotas(ledger, item, step.item)
                ):
                    step.item, deeper, budget = item, True, step.budget - cost_of(ledger, item)
                    steps -= ledger.needy.shape[1]
                    count_in(ledger, item, 1)
            if not deeper:
                quota.next = step.began
        depth += 1 if deeper else -1
    return outcome


@inner
def _list_members(rules: RuleArrays, ledger: Ledger, writing: bool) -> None:
    """Count the allowed items of each quota that has a minimum, or else write them down."""
    for rank in range(rules.allowed.size if ledger.needy.size else 0):
        position = rules.by_cost[rank] if rules.by_cost.size else rank
        for at in _span(ledger, position) if rules.allowed[position] else range(0):
            number = rules.memberships[at]
            if number >= 0 and rules.limits[0, number] > 0:
                quota, cover = ledger.quotas[number], 0
                if writing:
                    ledger.members[quota.stop] = position
                    for other_at in _span(ledger, position):
                        other = rules.memberships[other_at]
                        if other >= 0 and rules.limits[0, other] > 0:
                            cover += rules.limits[2, other] == rules.limits[2, number]
                    quota.cover = max(quota.cover, cover)
                quota.stop += 1


@inner
def reopen(rules: RuleArrays, ledger: Ledger) -> None:
    """Set the counts to those of the empty set. The caller opens the items that it had taken."""
    tally = ledger.tally[0]
    tally.slots, tally.budget, tally.needed = rules.slots, rules.budget, 0
    for number in range(ledger.quotas.size):
        quota = ledger.quotas[number]
        quota.needed, quota.room = rules.limits[0, number], rules.limits[1, number]
        tally.needed += max(quota.needed, 0)


@allocating
def open_ledger(rules: RuleArrays) -> Ledger:
    count, families = rules.limits.shape[1], 0
    quotas, wanting = np.empty(count, _QUOTA), 0
    for number in range(count):
        quotas[number].stop, quotas[number].cover = 0, 1
        if rules.limits[0, number] > 0:
            wanting, families = wanting + 1, max(families, rules.limits[2, number] + 1)
    needy, wanting = np.empty((2, wanting), np.intp), 0
    for family in range(families):
        for number in range(count):
            if rules.limits[0, number] > 0 and rules.limits[2, number] == family:
                needy[0, wanting], needy[1, wanting], wanting = number, family, wanting + 1
    still_open = np.empty(rules.allowed.size, np.bool_)
    for position in range(still_open.size):
        still_open[position] = rules.allowed[position]
    ledger = Ledger(
        np.empty(1, _TALLY),
        still_open,
        rules.costs,
        rules.memberships,
        rules.starts,
        rules.memberships.size // max(rules.allowed.size, 1),
        quotas,
        needy,
        np.empty(rules.memberships.size if wanting else 0, np.intp),
        np.empty(max(rules.slots, 0) + 1, _STEP),
    )
    _list_members(rules, ledger, False)
    listed = 0
    for at in range(wanting):
        quota = quotas[needy[0, at]]
        quota.first, listed = listed, listed + quota.stop
        quota.stop = quota.next = quota.first
    _list_members(rules, ledger, True)
    # `most_pressing` checks a family's running totals, so a quota takes the largest cover so far.
    for at in range(1, wanting):
        if needy[1, at] == needy[1, at - 1]:
            quota = quotas[needy[0, at]]
            quota.cover = max(quota.cover, quotas[needy[0, at - 1]].cover)
    ledger.tally[0].steps = SEARCH_STEPS + 2 * listed
    reopen(rules, ledger)
    return ledger


@compiled
def meet_minimums(rules: RuleArrays) -> tuple[int, Indices]:
    """The outcome of a search from the empty set, and the items if it found any."""
    ledger = open_ledger(rules)
    outcome = search(ledger, rules.budget)
    items = np.empty(ledger.tally[0].found if outcome == FOUND else 0, np.intp)
    for at in range(items.size):
        items[at] = ledger.path[at].item
    return outcome, items
