"""Numbers that no feasible set's value exceeds.

Two bounds are taken. Submodularity gives v(S) plus the largest gains over S. The valuation's
concave relaxation gives far tighter ones: each of its tangent planes, maximised over the rules,
is a bound, and Frank-Wolfe steps look for the lowest.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Indices
from app.selection.greedy import PartialSet, picked
from app.selection.plan import best_plan
from app.selection.pool import Pool, sample_by_mean
from app.selection.rules import Rules
from app.valuations import Valuation
from app.valuations.relaxation import Link, Survey

# Covers the evaluators' error, so that the bound holds for `value` as it is reported.
MARGIN = 1 + 5e-8
STEPS = 60

_STEP_SIZES = np.append(0.6 ** np.arange(15), 0.0)[:, None]
_CLOSE_ENOUGH = 1e-5
_LARGEST_MODEL = 25_000_000  # entries of eight bytes
_AFFORDABLE_MODEL = 1_500_000


@dataclass(frozen=True, slots=True)
class Model:
    """Σ weights · link(base + x @ loads), for a fractional set x added to some fixed items."""

    weights: Floats
    link: Link
    loads: Floats  # (items, columns)
    base: Floats

    def including(self, positions: Sequence[int]) -> "Model":
        base = self.base + self.loads[list(positions)].sum(axis=0)
        return Model(self.weights, self.link, self.loads, base)

    def narrowed(self, positions: Indices) -> "Model":
        return Model(self.weights, self.link, self.loads[positions], self.base)


def build_model(
    pool: Pool,
    valuation: Valuation,
    positions: Indices,
    set_size: int,
    columns: int,
    share: int = 1,
) -> Model | None:
    """The relaxation, with loads for the items at `positions`.

    None if they are all worth nothing, or if it would take more than 1 / `share` of the memory
    that one query may use.
    """
    smallest, largest = math.inf, 0.0
    for chunk in map(pool.supports, pool.chunks(positions)):
        smallest = min(smallest, chunk.values.min(initial=math.inf, where=chunk.values > 0))
        largest = max(largest, chunk.values[:, -1].max())
    if largest == 0:
        return None
    sample = pool.supports(positions[sample_by_mean(pool.means(positions), 64)])
    room = _LARGEST_MODEL // share // pool.ids.size
    columns = max(8, min(columns, room, max(96, _AFFORDABLE_MODEL // pool.ids.size)))
    relaxation = valuation.relaxation(Survey(sample, smallest, largest, set_size, columns))
    if relaxation.weights.size > room:
        return None
    loads = np.zeros((pool.ids.size, relaxation.weights.size))
    for part in pool.chunks(positions):
        loads[part] = relaxation.loads(pool.supports(part))
    return Model(relaxation.weights, relaxation.link, loads, np.zeros(loads.shape[1]))


@dataclass(frozen=True, slots=True)
class Tangent:
    """No choice is worth more than `offset` plus its items' scores, nor more than `bound`."""

    bound: float
    offset: float
    scores: list[Floats]  # for each model


# From each model's scores, the largest feasible total and the fractional sets that reach it.
Planner = Callable[[list[Floats]], tuple[float, list[tuple[Indices, Floats]]]]


def planner_for(rules: Rules) -> Planner:
    def plan(scores: list[Floats]) -> tuple[float, list[tuple[Indices, Floats]]]:
        best = best_plan(rules, scores[0], rules.slots)
        return best.bound, [(best.positions, best.amounts)]

    return plan


def lowest_tangent(
    models: Sequence[Model], sets: list[Floats], plan: Planner, steps: int, target: float = 0.0
) -> Tangent:
    """Bound the sum of the models, starting from the fractional `sets`, which are updated.

    It stops early once the bound is at most `target`.
    """
    totals = [chosen @ model.loads for model, chosen in zip(models, sets, strict=True)]
    best = Tangent(math.inf, math.inf, [])
    for _ in range(steps):
        reached, offset, scores = 0.0, 0.0, []
        for model, total in zip(models, totals, strict=True):
            worth, slope = model.link(model.base + total)
            pull = model.weights * slope
            reached += float(model.weights @ worth)
            offset -= float(pull @ total)
            scores.append(model.loads @ pull)
        offset += reached
        linear, corners = plan(scores)
        if not best.scores or offset + linear < best.bound:
            best = Tangent(offset + linear, offset, scores)
        if best.bound <= target or (not target and best.bound <= reached * (1 + _CLOSE_ENOUGH)):
            break
        moves = [
            amounts @ model.loads[positions] - total
            for model, total, (positions, amounts) in zip(models, totals, corners, strict=True)
        ]
        along = sum(
            model.link(np.maximum(model.base + total + _STEP_SIZES * move, 0))[0] @ model.weights
            for model, total, move in zip(models, totals, moves, strict=True)
        )
        step = _STEP_SIZES[np.argmax(along), 0]
        if step == 0:
            break
        for total, move, chosen, corner in zip(totals, moves, sets, corners, strict=True):
            np.maximum(total + step * move, 0, out=total)
            chosen *= 1 - step
            np.add.at(chosen, corner[0], step * corner[1])
    return best


def indicator(size: int, positions: Sequence[int]) -> Floats:
    chosen = np.zeros(size)
    chosen[list(positions)] = 1
    return chosen


def gains_over(picking: PartialSet, positions: Indices) -> Floats:
    """An upper bound on what each item of the pool, feasible or not, adds to the set."""
    gains = np.zeros(picking.pool.size)
    gains[positions] = picking.curve.bounds(positions)
    gains[picking.positions] = 0
    # A grid that is too coarse for an item can give it an infinite ceiling.
    unbounded = np.flatnonzero(gains == math.inf)
    if unbounded.size:
        gains[unbounded] = picking.curve.gains(unbounded)
    return gains


def tangent_over(start: PartialSet, answer: PartialSet, columns: int) -> Tangent | None:
    """The lowest tangent found for sets that extend `start`, searching from `answer`."""
    pool, rules = start.pool, start.rules
    positions = np.union1d(np.flatnonzero(rules.allowed), start.positions).astype(np.intp)
    size = len(start.positions) + rules.slots
    model = build_model(pool, start.valuation, positions, size, columns)
    if model is None:
        return None
    chosen = indicator(pool.ids.size, answer.positions[len(start.positions) :])
    return lowest_tangent([model.including(start.positions)], [chosen], planner_for(rules), STEPS)


def optimum_at_most(pool: Pool, rules: Rules, answer: PartialSet, fixed: int) -> float:
    """A bound on every feasible set that holds the first `fixed` items of `answer`."""
    start = picked(pool, answer.valuation, rules, answer.positions[:fixed])
    left = start.rules
    if left.slots <= 0 or np.count_nonzero(left.allowed) <= len(answer.positions) - fixed:
        return answer.value * MARGIN
    bound = min(
        base.value
        + best_plan(left, gains_over(base, np.flatnonzero(left.allowed)), left.slots).bound
        for base in (start, answer)
    )
    if bound > answer.value * (1 + _CLOSE_ENOUGH) and (tangent := tangent_over(start, answer, 256)):
        bound = min(bound, tangent.bound)
    return max(bound, answer.value) * MARGIN
