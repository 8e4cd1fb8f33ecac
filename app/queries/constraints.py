"""From the options of `best_set` to rules over a pool."""

import math
from collections import Counter

import numpy as np

from app.errors import Infeasible, quoted
from app.queries.lookup import Candidates
from app.queries.requests import BestSetQuery
from app.selection.rules import UNLIMITED, Quotas, Rules

# Lets three costs of 0.1 fit a budget of 0.3.
_ROUNDING = 1 + 1e-12


def _cap(caps: int | dict[str, int], group: str | None) -> float:
    if group is None:
        return math.inf
    return caps if isinstance(caps, int) else caps.get(group, math.inf)


def check_include(query: BestSetQuery, candidates: Candidates, include: list[int]) -> None:
    if len(include) > query.k:
        raise Infeasible(
            f"include has {len(include)} items, but k is {query.k}. Raise k, or include fewer."
        )
    if query.budget is not None:
        cost = candidates.column("costs")[include].sum()
        if cost > query.budget * _ROUNDING:
            raise Infeasible(
                f"include costs {cost:g}, but the budget is {query.budget:g}. "
                "Raise the budget, or include fewer."
            )
    if query.max_per_group is not None:
        for group, count in Counter(candidates.column("groups")[include]).items():
            if count > (cap := _cap(query.max_per_group, group)):
                raise Infeasible(
                    f"include has {count} items of group {quoted(group)}, but max_per_group "
                    f"allows {cap}. Raise the cap, or include fewer."
                )


def rules_of(query: BestSetQuery, candidates: Candidates) -> Rules:
    costs, budget, quotas = None, math.inf, None
    if query.budget is not None:
        costs, budget = candidates.column("costs"), query.budget * _ROUNDING
    if (caps := query.max_per_group) is not None:
        numbers: dict[str | None, int] = {}
        codes = [numbers.setdefault(each, len(numbers)) for each in candidates.column("groups")]
        maximums = [min(_cap(caps, group), UNLIMITED) for group in numbers]
        zeros = [0] * len(numbers)
        quotas = Quotas.of_columns([np.array(codes)], zeros, maximums, zeros)
    return Rules(query.k, candidates.allowed, costs, budget, quotas)
