"""The optimizers, behind one function."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.selection.certificate import optimum_at_most
from app.selection.exact import search
from app.selection.greedy import PartialSet, greedy, in_greedy_order
from app.selection.local_search import improve
from app.selection.pool import Pool
from app.selection.replication import by_test_scores
from app.selection.rounding import or_from_plan
from app.selection.rules import Rules
from app.sketching import Centroid, Paper
from app.valuations import Valuation

Optimizer = Literal["greedy", "local_search", "exact", "test_score"]

_CENTROID = Centroid()


class Choice(NamedTuple):
    chosen: PartialSet
    optimal: bool | None  # None unless `exact` ran
    optimum_at_most: float | None


def best_set(
    pool: Pool,
    valuation: Valuation,
    rules: Rules,
    include: Sequence[int],
    optimizer: Optimizer,
    seconds: float,
    certify: bool,
    method: Centroid | Paper = _CENTROID,
) -> Choice:
    """`seconds` limits the search that follows greedy, which always finishes.

    `method` is what made the pool's sketches. The certificate needs it to bound the true optimum.
    """
    timed, fixed, optimal = pool, len(include), None
    searching = optimizer in ("local_search", "exact")
    if searching:
        timed = pool.within(seconds)
    if optimizer == "test_score":
        answer = by_test_scores(pool, valuation, rules, include)
    else:
        answer = or_from_plan(greedy(pool, valuation, rules, include), rules, fixed)
    if searching:
        improved = improve(timed, rules, answer, fixed)
        positions = improved.positions
        if optimizer == "exact":
            positions, optimal = search(timed, rules, improved, fixed)
        if positions != answer.positions:
            positions = greedy(pool, valuation, rules, positions).positions
            answer = in_greedy_order(pool, valuation, positions, fixed)
    bound = optimum_at_most(answer, rules, fixed, method, bool(optimal)) if certify else None
    return Choice(answer, optimal, bound)
