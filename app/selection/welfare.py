"""Disjoint sets for many agents: greedy over (agent, item) pairs, then moves and swaps."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Indices, Mask
from app.selection.certificate import (
    MARGIN,
    STEPS,
    Model,
    build_model,
    gains_over,
    indicator,
    lowest_tangent,
)
from app.selection.exchange import Market
from app.selection.greedy import PartialSet, picked
from app.selection.pool import Pool
from app.selection.rules import Rules
from app.valuations import Valuation

# A gain this close to the best that any other agent could have is taken. Else agents who want the
# same items would all look again after every pick.
_NEAR_ENOUGH = 0.95


class Agent(NamedTuple):
    """Agents' pools hold the same items at the same positions, each under its own scale."""

    pool: Pool
    valuation: Valuation
    size: int


def allocate(agents: Sequence[Agent], allowed: Mask) -> list[PartialSet]:
    pickings = [
        PartialSet(pool, valuation, Rules(size, allowed)) for pool, valuation, size in agents
    ]
    if not allowed.any():
        return pickings
    _pick_greedily(pickings)
    market = Market(pickings, [agent.size for agent in agents])
    return [
        picking
        if positions == picking.positions
        else picked(agent.pool, agent.valuation, Rules(agent.size, allowed), positions)
        for agent, picking, positions in zip(agents, pickings, market.settle(), strict=True)
    ]


def _pick_greedily(pickings: list[PartialSet]) -> None:
    # An entry holds a bound on an agent's best gain, and the item once that gain is exact.
    queue: list[tuple[float, int, int | None]] = [
        (-np.inf, turn, None) for turn, picking in enumerate(pickings) if picking.rules.slots
    ]
    while queue:
        bound, turn, position = heapq.heappop(queue)
        picking = pickings[turn]
        if position is not None and picking.rules.allowed[position]:
            gain = -bound
        elif best := picking.best():
            position, gain = best
        else:
            continue
        if queue and gain < -queue[0][0] * _NEAR_ENOUGH:
            heapq.heappush(queue, (-gain, turn, position))
            continue
        picking.take(position, gain)
        for other in pickings:
            other.close(position)
        if picking.rules.slots:
            heapq.heappush(queue, (-gain, turn, None))


def welfare_at_most(agents: Sequence[Agent], allowed: Mask, answer: Sequence[PartialSet]) -> float:
    """A bound on every allocation: the certificate's bounds, maximised as an assignment."""
    positions = np.flatnonzero(allowed)
    sizes = [min(agent.size, positions.size) for agent in agents]
    welfare = sum(picking.value for picking in answer)
    if not any(sizes):
        return welfare

    def plan(scores: list[Floats]) -> tuple[float, list[tuple[Indices, Floats]]]:
        agents[0].pool.check_time()
        return _assign(scores, sizes, positions)

    nothing = [
        PartialSet(pool, valuation, Rules(size, allowed)) for pool, valuation, size in agents
    ]
    bound = min(
        welfare + plan([gains_over(picking, positions) for picking in answer])[0],
        plan([gains_over(picking, positions) for picking in nothing])[0],
    )
    if models := _models(agents, positions):
        sets = [indicator(allowed.size, picking.positions) for picking in answer]
        bound = min(bound, lowest_tangent(models, sets, plan, STEPS // 2).bound)
    return max(bound, welfare) * MARGIN


def _models(agents: Sequence[Agent], positions: Indices) -> list[Model] | None:
    """One for each agent, shared among those that are alike. None if any cannot be had."""
    kinds = [(id(pool), repr(valuation), max(1, size)) for pool, valuation, size in agents]
    built: dict[tuple[int, str, int], Model] = {}
    for kind, (pool, valuation, _) in zip(kinds, agents, strict=True):
        if kind not in built:
            model = build_model(pool, valuation, positions, kind[2], 128, share=len(set(kinds)))
            if model is None:
                return None
            built[kind] = model
    return [built[kind] for kind in kinds]


def _assign(
    scores: list[Floats], sizes: list[int], positions: Indices
) -> tuple[float, list[tuple[Indices, Floats]]]:
    # Imported here because it takes a tenth of a second, and few queries need it.
    from scipy.optimize import linear_sum_assignment

    # No agent needs an item outside its own best `seats`: one of those is always free.
    seats = min(sum(sizes), positions.size)
    favourites = [score[positions].argpartition(-seats)[-seats:] for score in scores]
    items = positions[np.unique(np.concatenate(favourites))]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    worth = np.stack([score[items] for score in scores])[owners]
    rows, columns = linear_sum_assignment(worth, maximize=True)
    sets = [items[columns[owners[rows] == agent]] for agent in range(len(sizes))]
    return float(worth[rows, columns].sum()), [(held, np.ones(held.size)) for held in sets]
