"""`value` and `marginal`: what a given set is worth, and how sure that is."""

import numpy as np

from app.queries.lookup import Lookup
from app.queries.requests import MarginalQuery, ValueQuery
from app.queries.task import Reply, Task
from app.selection.curve import Curve
from app.selection.estimate import estimate
from app.selection.pool import Pool
from app.selection.work import value_work


def _pool(lookup: Lookup, rows: list[int], deadline: float) -> Pool:
    pool = lookup.collection.rows.pool(np.array(rows, np.intp), deadline)
    if lookup.scale:
        return pool.adjusted(np.array([lookup.scale.get(item, 1.0) for item in pool.ids]))
    return pool


def _rows_in_range(lookup: Lookup, ids: list[str]) -> list[int]:
    if lookup.valuation.unit_interval:
        lookup.check_range(lookup.valuation, lookup.candidates(ids), lookup.scale)
    return lookup.rows(ids)


def plan_value(lookup: Lookup, query: ValueQuery) -> Task:
    rows = _rows_in_range(lookup, lookup.ready(query.items, "items"))

    def run(deadline: float) -> Reply:
        pool, method = _pool(lookup, rows, deadline), lookup.collection.settings.sketch
        value, lower, upper = estimate(pool, lookup.valuation, range(len(rows)), method)
        return {"value": value, "lower": lower, "upper": upper}

    return Task(run, 2 * value_work(lookup.valuation, len(rows), lookup.collection.rows.atoms))


def plan_marginal(lookup: Lookup, query: MarginalQuery) -> Task:
    members = lookup.ready(query.items, "items")
    added = [item for item in lookup.ready([query.item], "item") if item not in members]
    ids = sorted(members) + added
    rows = _rows_in_range(lookup, ids)
    valuation, method = lookup.valuation, lookup.collection.settings.sketch

    def run(deadline: float) -> Reply:
        if not added:
            return {"marginal": 0.0, "lower": 0.0, "upper": 0.0}
        # The gain comes from the curve: a difference of two values would lose a small one.
        pool, members = _pool(lookup, rows, deadline), range(len(rows))
        gain = Curve.empty(pool, valuation).plus(members[:-1]).gain(members[-1])
        before, after, alone = (
            estimate(pool, valuation, part, method)
            for part in (members[:-1], members, members[-1:])
        )
        if (
            before.lower is None
            or before.upper is None
            or after.lower is None
            or after.upper is None
        ):
            return {"marginal": gain, "lower": None, "upper": None}
        lower = max(0.0, after.lower - before.upper)
        upper = after.upper - before.lower
        if alone.upper is not None:
            upper = min(upper, alone.upper)
        return {"marginal": gain, "lower": min(lower, gain), "upper": max(upper, gain)}

    return Task(run, 5 * value_work(valuation, len(rows), lookup.collection.rows.atoms))
