"""Branch and bound on the certificate's two bounds."""

from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Floats, Indices
from app.kernels.frontier import TIE
from app.selection.certificate import (
    Model,
    build_model,
    indicator,
    lowest_tangent,
    planner_for,
    tangent_over,
)
from app.selection.curve import Curve
from app.selection.greedy import PartialSet, picked
from app.selection.plan import best_plan
from app.selection.pool import OutOfTime, Pool
from app.selection.rules import Rules

_COLUMNS = 768
_STEPS_PER_NODE = 12


@dataclass(frozen=True, slots=True)
class Node:
    """All sets made of `chosen` and some of `open`. Arrays have one entry for each open item."""

    chosen: tuple[int, ...]
    value: float
    curve: Curve
    open: Indices
    rules: Rules
    fractions: Floats  # where the search for a tangent resumes
    gains: Floats | None = None

    def narrowed(self, rules: Rules) -> "Node":
        kept = np.flatnonzero(rules.allowed)
        return replace(
            self,
            open=self.open[kept],
            rules=rules.narrowed(kept),
            fractions=self.fractions[kept],
            gains=None if self.gains is None else self.gains[kept],
        )


def _hopeful(rules: Rules, offset: float, scores: Floats, target: float) -> Rules:
    """The rules less each item with which a linear bound cannot exceed `target`."""
    others = best_plan(rules, scores, rules.slots - 1).bound
    return rules.without(np.flatnonzero(offset + others + scores <= target))


class Search:
    def __init__(self, pool: Pool, incumbent: PartialSet) -> None:
        self._pool = pool
        self._valuation = incumbent.valuation
        self._model: Model | None = None
        self.positions = incumbent.positions
        self._value = incumbent.value

    @property
    def _target(self) -> float:
        return self._value * (1 + TIE)

    def run(self, start: PartialSet, incumbent: PartialSet) -> None:
        pool, rules = self._pool, start.rules
        if tangent := tangent_over(start, incumbent, _COLUMNS):
            if tangent.bound <= self._target:
                return
            rules = _hopeful(rules, tangent.offset, tangent.scores[0], self._target)
        # The items that are left get a pool and a model of their own: smaller, and finer.
        fixed = len(start.positions)
        kept = np.append(start.positions, pool.by_id(np.flatnonzero(rules.allowed))).astype(np.intp)
        everything = np.arange(kept.size)
        self._pool = pool.narrowed(kept)
        self._model = build_model(
            self._pool, self._valuation, everything, fixed + rules.slots, _COLUMNS
        )
        rules = rules.narrowed(kept)
        fractions = indicator(pool.ids.size, incumbent.positions)[kept]
        root = Node(
            tuple(range(fixed)),
            start.value,
            start.curve.on(self._pool),
            everything,
            rules,
            fractions,
        )
        stack = [root.narrowed(rules)]
        while stack:
            self._pool.check_time()
            node = stack.pop()
            if node.value > self._target:
                self._value, self.positions = node.value, kept[list(node.chosen)].tolist()
            if node.rules.slots > 0 and node.open.size and (pruned := self._pruned(node)):
                stack.extend(self._branches(pruned))

    def _pruned(self, node: Node) -> Node | None:
        """The node less its hopeless items, or None if it holds no better set."""
        gains = node.gains
        if gains is None:
            gains = node.curve.gains(node.open)
        rules = node.rules.without(np.flatnonzero(gains <= 0))
        if node.value + best_plan(rules, gains, rules.slots).bound <= self._target:
            return None
        node = replace(node, gains=gains).narrowed(_hopeful(rules, node.value, gains, self._target))
        rules = node.rules
        if self._model is not None and 1 < rules.slots < node.open.size:
            model = self._model.including(node.chosen).narrowed(node.open)
            node.fractions[:] *= rules.slots / max(node.fractions.sum(), rules.slots)
            tangent = lowest_tangent(
                [model], [node.fractions], planner_for(rules), _STEPS_PER_NODE, self._target
            )
            if tangent.bound <= self._target:
                return None
            node = node.narrowed(_hopeful(rules, tangent.offset, tangent.scores[0], self._target))
        return node if node.open.size else None

    def _branches(self, node: Node) -> tuple[Node, Node]:
        """The sets without the most promising item, and those with it."""
        assert node.gains is not None
        at = int(node.gains.argmax())
        position = int(node.open[at])
        # A set that has this item's twin instead of it is worth no more than one with it.
        fingerprints = self._pool.fingerprints(node.open)
        twins = np.flatnonzero((fingerprints == fingerprints[at]) & node.rules.alike(at))
        taken = replace(
            node,
            chosen=(*node.chosen, position),
            value=node.value + float(node.gains[at]),
            curve=node.curve.plus([position]),
            gains=None,
        )
        return node.narrowed(node.rules.without(twins)), taken.narrowed(node.rules.after(at))


def search(pool: Pool, rules: Rules, incumbent: PartialSet, fixed: int) -> tuple[list[int], bool]:
    """The best set found by the pool's deadline, and whether it is proved optimal.

    The set holds the first `fixed` items of `incumbent`. It may leave out items that add nothing.
    """
    tree = Search(pool, incumbent)
    try:
        start = picked(pool, incumbent.valuation, rules, incumbent.positions[:fixed])
        if start.rules.slots > 0 and start.rules.allowed.any():
            tree.run(start, incumbent)
    except OutOfTime:
        return tree.positions, False
    return tree.positions, True
