"""Finding the next pick while looking at as few items as possible.

The frontier's bounds that could still win are renewed. Then blocks are opened and items evaluated
from the highest bound down, until no bound is left above the best score.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats
from app.kernels.compiler import inlined, inner
from app.kernels.curves import Formula, gain
from app.kernels.frontier import TIE, TWINS_KEPT, Candidates, Frontier, drop_top, open_block, push
from app.kernels.layout import (
    HEAD_BYTES,
    PROFILE_BYTES,
    Items,
    fetch_record,
    fingerprint_of,
    id_precedes,
    profile_at,
)
from app.kernels.machine import (
    larger,
    monotonic_seconds,
    signed,
    smaller,
    stack_cells,
    stack_floats,
)
from app.kernels.profiles import BoundTable, item_bound, profile_bound
from app.kernels.rules import (
    FOUND,
    GAVE_UP,
    Ledger,
    cost_of,
    count_in,
    has_room,
    most_pressing,
    search,
)

NOTHING, OUT_OF_TIME = -1, -2

_CLOSED = -1.0  # the score of an entry that can no longer be picked
_FREE = 1e-100  # stands in for a cost of zero
# The winner's gain is expected to reach this share of the highest bound on an item. Entries below
# that are passed over at first, and looked at only if the hope fails.
_HOPED_SHARE = 0.95
_ENTRIES_AT_ONCE = 32  # Their profiles fit in the processor's first cache.
_GAINS_PER_TIME_CHECK = 64
_LEAST_STEPS = 2_000  # of a search for the minimums, however often it has given up


@inlined
def _score(state: Any, worth: float, cost: float) -> float:
    return worth / larger(cost, _FREE) if state.per_cost else float(worth - state.price * cost)


@inner
def _leaves_slots(ledger: Ledger, position: int) -> bool:
    """Whether counting alone still allows for the minimums, once this item is taken."""
    count_in(ledger, position, 1)
    possible = ledger.tally[0].needed == 0 or most_pressing(ledger, np.inf) >= 0
    count_in(ledger, position, -1)
    return bool(possible)


@inner
def _admit(frontier: Frontier, ledger: Ledger, position: int) -> bool:
    """Whether the budget bears this item and the minimums after it. If so, keep their witness."""
    tally = ledger.tally[0]
    budget = tally.budget - cost_of(ledger, position)
    if budget < 0 or not tally.needed:
        return bool(budget >= 0)
    count_in(ledger, position, 1)
    outcome = search(ledger, budget)
    count_in(ledger, position, -1)
    if outcome == GAVE_UP:
        tally.steps = larger(tally.steps // 2, _LEAST_STEPS)
    elif outcome == FOUND:
        frontier.state[0].witnesses = tally.found
        for at in range(tally.found):
            frontier.witness[at] = ledger.path[at].item
    return outcome == FOUND


@inlined
def _gather(
    frontier: Frontier, items: Items, start: int, cut: float, entries: NDArray[np.uint32]
) -> int:
    """List the next entries that reach `cut` and are not yet exact, and fetch their profiles."""
    state, count = frontier.state[0], np.uintp(0)
    for entry in range(np.uintp(start), np.uintp(smaller(start + _ENTRIES_AT_ONCE, state.size))):
        entries[count] = entry
        count += np.uintp((frontier.scores[entry] >= cut) & (frontier.rounds[entry] <= state.round))
    for at in range(count):
        node = frontier.nodes[entries[at]]
        if node >= 0:
            fetch_record(items.addresses[node], HEAD_BYTES)
    return signed(count)


@inlined
def _renew(
    frontier: Frontier,
    candidates: Candidates,
    ledger: Ledger,
    table: BoundTable,
    items: Items,
    entry: int,
) -> float:
    """Bound the entry for the set as it is now. Returns the score that it gives hope of."""
    state, tally, node = frontier.state[0], ledger.tally[0], frontier.nodes[entry]
    frontier.rounds[entry], worth = state.round, _CLOSED
    if node < 0:
        block = profile_at(candidates.blocks.address - (node + 1) * PROFILE_BYTES)
        cost = np.float64(block.least_cost) if ledger.costs.size else 0.0
        if block.least_cost < np.inf:
            worth = profile_bound(table, items.shares.size, block, 0, 0.0)
    else:
        cost = cost_of(ledger, node)
        if (
            has_room(ledger, node)
            and node != state.banned
            and (tally.needed < tally.slots or _leaves_slots(ledger, node))
        ):
            worth = item_bound(table, items, node)
    # Until the budget is known to pinch, an item that is too dear stays, to show whether it does.
    if worth < 0 or (state.pinched and cost > tally.budget):
        frontier.scores[entry] = _CLOSED
        return _CLOSED
    score = _score(state, worth, cost)
    frontier.scores[entry] = smaller(frontier.scores[entry], score)
    if node < 0 or score == np.inf:
        return _CLOSED
    return float(frontier.scores[entry] - score + _score(state, _HOPED_SHARE * worth, cost))


@inner
def best_item(
    frontier: Frontier,
    candidates: Candidates,
    ledger: Ledger,
    table: BoundTable,
    formula: Formula,
    curves: Floats,
    items: Items,
) -> tuple[int, float]:
    """The admissible item of the highest score, and its gain. A negative score never wins."""
    state, scores, heap = frontier.state[0], frontier.scores, frontier.heap
    state.round += 2
    best, best_gain, best_score, best_refused = NOTHING, 0.0, 0.0, _CLOSED
    entries, twin_gains, evaluated = stack_cells(), stack_floats(), 0
    for at in range(TWINS_KEPT):
        twin_gains[at] = -1
    # Entries below `cut` are passed over. It rises with the best score, and with the hope.
    cut, hoping, swept, contenders = 0.0, True, 0, 0
    while True:
        while swept < state.size:
            for at in range(_gather(frontier, items, swept, cut, entries)):
                entry = entries[at]
                if scores[entry] >= cut and frontier.rounds[entry] < state.round:
                    hoped = _renew(frontier, candidates, ledger, table, items, entry)
                    cut = larger(cut, hoped) if hoping else cut
                if scores[entry] >= cut:
                    push(heap, scores, contenders, signed(entry))
                    contenders += 1
            swept = smaller(swept + _ENTRIES_AT_ONCE, state.size)
        if not contenders or scores[heap[0]] < cut:
            if cut <= best_score * (1 - TIE):
                break
            cut, hoping, swept, contenders = best_score * (1 - TIE), False, 0, 0
            continue
        top, contenders = heap[0], contenders - 1
        drop_top(heap, scores, contenders)
        node = frontier.nodes[top]
        if node < 0:
            open_block(frontier, candidates, -1 - node, scores[top])
            scores[top] = _CLOSED
            continue
        # Twins have the same sketch, such as new items that share a prior, and so the same gain.
        fingerprint = fingerprint_of(items, node)
        twin = fingerprint & (TWINS_KEPT - 1)
        if twin_gains[twin] < 0 or frontier.twins[twin] != fingerprint:
            evaluated += 1
            if evaluated % _GAINS_PER_TIME_CHECK == 0 and monotonic_seconds() > state.deadline:
                return OUT_OF_TIME, 0.0
            twin_gains[twin], frontier.twins[twin] = gain(formula, curves, items, node), fingerprint
        score = _score(state, twin_gains[twin], cost_of(ledger, node))
        scores[top], frontier.rounds[top] = score, state.round + 1
        if score < best_score * (1 - TIE):
            continue
        if (
            best == NOTHING
            or score * (1 - TIE) > best_score
            or id_precedes(items.addresses[node], items.addresses[best])
        ):
            if not _admit(frontier, ledger, node):
                scores[top], best_refused = _CLOSED, larger(best_refused, score)
                continue
            best, best_gain = node, twin_gains[twin]
        best_score = larger(best_score, score)
        cut = larger(cut, best_score * (1 - TIE))
    if best_refused >= best_score and ledger.costs.size:
        state.pinched = True
    return best, best_gain
