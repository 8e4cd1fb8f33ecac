"""Finding the next pick while looking at as few items as possible.

The *frontier* lists the items and the unopened blocks, each with an upper bound on its score.
Gains only shrink as the set grows, so an old bound stays true. A pick renews only the bounds that
could still win, and then opens blocks and evaluates items from the highest bound down.
"""

from typing import Any, NamedTuple

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.kernels.blocks import FAN, NO_ROW, Blocks
from app.kernels.compiler import allocating, inlined, inner
from app.kernels.curves import Formula, gain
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
    array_maker,
    larger,
    monotonic_seconds,
    new_floats,
    new_integers,
    smaller,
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

# Scores this close are a tie, which goes to the smaller id. It exceeds the curves' noise.
TIE = 1e-9
NOTHING, OUT_OF_TIME = -1, -2

_CLOSED = -1.0
_FREE = 1e-100  # stands in for a cost of zero
# The winner's gain is expected to reach this share of the highest bound on an item.
_HOPED_SHARE = 0.95
_TWINS_KEPT = 64
_GAINS_PER_TIME_CHECK = 64
_LEAST_STEPS = 2_000

_STATE = np.dtype(
    [
        ("size", "i8"),  # of the frontier
        ("round", "i8"),  # rises by two with each pick
        ("price", "f8"),  # A score is gain − price · cost,
        ("per_cost", "?"),  # or else gain / cost.
        ("pinched", "?"),  # whether the budget has refused an item that would have won
        ("banned", "i8"),  # a position that may not be picked, or NOTHING
        ("deadline", "f8"),
        ("witnesses", "i8"),  # how many of `witness` count
    ],
    align=True,
)
_new_states = array_maker(_STATE)


class Candidates(NamedTuple):
    """Where the allowed items are: each is either listed, or found through the blocks."""

    listed: Indices
    blocks: Blocks
    in_blocks: Mask  # by position; empty if none are


class Frontier(NamedTuple):
    state: Any  # one _STATE
    nodes: Indices  # a position, or −1 − a block's number
    scores: Floats
    rounds: Indices  # that of the score's last renewal, and one more if it is exact
    heap: Indices  # the entries that contend for this pick
    twins: Indices  # the fingerprints of the last items evaluated
    witness: Indices  # items that would meet the minimums after the picks so far


@allocating
def blank_frontier(candidates: Candidates, slots: int, deadline: float) -> Frontier:
    room = candidates.listed.size + 1
    if candidates.in_blocks.size:
        room += FAN * candidates.blocks.first_leaf + candidates.blocks.members.size
    state = _new_states(1)
    state[0].deadline = deadline
    return Frontier(
        state,
        new_integers(room),
        new_floats(room),
        new_integers(room),
        new_integers(room),
        new_integers(_TWINS_KEPT),
        new_integers(slots),
    )


@inlined
def _append(frontier: Frontier, node: int, score: float) -> None:
    at = np.uintp(frontier.state[0].size)
    frontier.nodes[at], frontier.scores[at], frontier.rounds[at] = node, score, -1
    frontier.state[0].size += 1


@inner
def restart(frontier: Frontier, candidates: Candidates) -> None:
    frontier.state[0].size, frontier.state[0].round = 0, 0
    for at in range(candidates.listed.size):
        _append(frontier, candidates.listed[at], np.inf)
    if candidates.in_blocks.size:
        _append(frontier, -1, np.inf)


@inner
def _open_block(
    frontier: Frontier, candidates: Candidates, items: Items, block: int, score: float
) -> None:
    blocks = candidates.blocks
    for child in range(FAN):
        if block < blocks.first_leaf:
            node = FAN * block + 1 + child
            if node < blocks.first_leaf + blocks.members.size // FAN:
                _append(frontier, -1 - node, score)
        else:
            row = blocks.members[FAN * (block - blocks.first_leaf) + child]
            if row != NO_ROW and row < candidates.in_blocks.size and candidates.in_blocks[row]:
                _append(frontier, np.intp(row), score)
                fetch_record(items.addresses[row], HEAD_BYTES)


@inlined
def _push(heap: Indices, scores: Floats, size: int, entry: int) -> None:
    at, one = np.uintp(size), np.uintp(1)
    while at and scores[np.uintp(heap[(at - one) >> one])] < scores[np.uintp(entry)]:
        heap[at], at = heap[(at - one) >> one], (at - one) >> one
    heap[at] = entry


@inlined
def _drop_top(heap: Indices, scores: Floats, size: int) -> None:
    """`size` is what remains."""
    last, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and scores[heap[child + 1]] > scores[heap[child]]
        if scores[heap[child]] <= scores[last]:
            break
        heap[at], at = heap[child], child
    heap[at] = last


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
    state, tally, scores, heap = frontier.state[0], ledger.tally[0], frontier.scores, frontier.heap
    state.round += 2
    best, best_gain, best_score, refused, hope = NOTHING, 0.0, 0.0, _CLOSED, _HOPED_SHARE
    twin_gains, evaluated = stack_floats(), 0
    for at in range(_TWINS_KEPT):
        twin_gains[at] = -1
    while True:
        # Entries below `cut` are passed over. It rises with the best score, and with the hope.
        cut, swept, contenders = best_score * (1 - TIE), 0, 0
        while True:
            for entry in range(np.uintp(swept), np.uintp(state.size)):
                if scores[entry] < cut or frontier.rounds[entry] > state.round:
                    continue
                node = frontier.nodes[entry]
                if frontier.rounds[entry] < state.round:
                    frontier.rounds[entry], worth = state.round, _CLOSED
                    if node < 0:
                        block = profile_at(candidates.blocks.address - (node + 1) * PROFILE_BYTES)
                        cost = float(block.least_cost) if ledger.costs.size else 0.0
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
                    if worth < 0 or (state.pinched and cost > tally.budget):
                        scores[entry] = _CLOSED
                        continue
                    score = _score(state, worth, cost)
                    scores[entry] = smaller(scores[entry], score)
                    if node >= 0 and hope and score < np.inf:
                        cut = larger(cut, scores[entry] - score + _score(state, hope * worth, cost))
                if scores[entry] >= cut:
                    _push(heap, scores, contenders, np.intp(entry))
                    contenders += 1
            swept = state.size
            if not contenders or scores[heap[0]] < cut:
                break
            top, contenders = heap[0], contenders - 1
            _drop_top(heap, scores, contenders)
            node = frontier.nodes[top]
            if node < 0:
                _open_block(frontier, candidates, items, -1 - node, scores[top])
                scores[top] = _CLOSED
                continue
            # Items with one sketch, such as new ones that share a prior, are evaluated once.
            fingerprint = fingerprint_of(items, node)
            twin = fingerprint & (_TWINS_KEPT - 1)
            if twin_gains[twin] < 0 or frontier.twins[twin] != fingerprint:
                evaluated += 1
                if evaluated % _GAINS_PER_TIME_CHECK == 0 and monotonic_seconds() > state.deadline:
                    return OUT_OF_TIME, 0.0
                twin_gains[twin] = gain(formula, curves, items, node)
                frontier.twins[twin] = fingerprint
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
                    scores[top], refused = _CLOSED, larger(refused, score)
                    continue
                best, best_gain = node, twin_gains[twin]
            best_score = larger(best_score, score)
            cut = larger(cut, best_score * (1 - TIE))
        if refused >= best_score and ledger.costs.size:
            state.pinched = True
        if cut <= best_score * (1 - TIE):
            return best, best_gain
        hope = 0.0
