"""Improving a set by dropping one item at a time and completing it again."""

from app.kernels.frontier import TIE
from app.selection.greedy import PartialSet, greedy
from app.selection.pool import OutOfTime, Pool
from app.selection.rules import Rules


def improve(pool: Pool, rules: Rules, start: PartialSet, fixed: int) -> PartialSet:
    """A set at least as good as `start`, with its first `fixed` items, by the pool's deadline."""
    best, failures, turn = start, 0, 0
    try:
        while failures < (movable := len(best.positions) - fixed):
            dropped = best.positions[fixed + turn % movable]
            kept = [position for position in best.positions if position != dropped]
            trial = greedy(pool, best.valuation, rules.without(dropped), kept)
            if trial.value > best.value * (1 + TIE):
                # The dropped item may fit again beside its replacement.
                best, failures = greedy(pool, best.valuation, rules, trial.positions), 0
            else:
                failures, turn = failures + 1, turn + 1
    except OutOfTime:
        pass
    return best
