"""`marginals`, `best_set` and `welfare`: choosing among candidates."""

import numpy as np

from app.arrays import Floats, Indices
from app.errors import Infeasible, quoted
from app.queries.constraints import check_include, rules_of
from app.queries.lookup import Candidates, Lookup, Scale
from app.queries.requests import BestSetQuery, MarginalsQuery, WelfareQuery
from app.queries.task import Reply, Task
from app.selection import work as costs
from app.selection.best_set import best_set
from app.selection.estimate import estimate
from app.selection.greedy import PartialSet, picked, ranked_gains
from app.selection.pool import Pool
from app.selection.rules import Rules
from app.selection.welfare import Agent, allocate, welfare_at_most
from app.valuations import Valuation


def _scaled(pool: Pool, factors: tuple[Indices, Floats]) -> Pool:
    if not factors[0].size:
        return pool
    scales = np.ones(pool.size)
    scales[factors[0]] = factors[1]
    return pool.adjusted(scales)


def _greedy_work(valuation: Valuation, candidates: Candidates, size: int, scaled: int) -> float:
    return costs.greedy_work(valuation, candidates.allowed.size, size, candidates.storage.atoms)


def _certificate_work(valuation: Valuation, candidates: Candidates) -> float:
    return costs.certificate_work(valuation, candidates.allowed.size, candidates.storage.atoms)


def _described(lookup: Lookup, candidates: Candidates, picking: PartialSet, scale: Scale) -> Reply:
    positions = picking.positions
    method = lookup.collection.settings.sketch
    value, lower, upper = estimate(picking.pool, picking.valuation, positions, method)
    # Gains and value are rounded along different paths. This makes them add up.
    agreement = value / picking.value if picking.value else 0.0
    items = [
        {"id": picking.pool.ids[position], "gain": gain * agreement}
        for position, gain in zip(positions, picking.gains, strict=True)
    ]
    return {"items": items, "value": value, "lower": lower, "upper": upper}


def plan_marginals(lookup: Lookup, query: MarginalsQuery) -> Task:
    valuation, members = lookup.valuation, sorted(lookup.ready(query.items, "items"))
    candidates = lookup.candidates(query.candidates, members)
    lookup.check_range(valuation, candidates, lookup.scale)
    factors = candidates.factors(lookup.scale)
    start = candidates.positions(members).tolist()
    asked_members = sorted(set(members).intersection(query.candidates or ()))
    count = candidates.allowed.size
    limit = count if query.limit is None else min(query.limit, count)

    def run(deadline: float) -> Reply:
        pool = _scaled(candidates.pool(deadline), factors)
        picking = picked(pool, valuation, Rules(len(start), candidates.allowed), start)
        positions, gains = ranked_gains(picking, limit)
        listed = list(zip(pool.ids[positions].tolist(), gains.tolist(), strict=True))
        if asked_members:
            worthless = [pair for pair in listed if not pair[1]]
            listed = listed[: len(listed) - len(worthless)]
            listed += sorted(worthless + [(item, 0.0) for item in asked_members])
        return {"items": [{"id": item, "gain": gain} for item, gain in listed[:limit]]}

    per_item = costs.PER_LISTED_ITEM + costs.gain_work(valuation, candidates.storage.atoms)
    work = _greedy_work(valuation, candidates, len(start) + 1, factors[0].size) + limit * per_item
    return Task(run, work)


def plan_best_set(lookup: Lookup, query: BestSetQuery) -> Task:
    if query.include and (both := set(query.include).intersection(query.exclude or ())):
        raise Infeasible(f"{quoted(min(both))} is in both include and exclude. Remove it from one.")
    valuation, included = lookup.valuation, lookup.ready(query.include or (), "include")
    candidates = lookup.candidates(query.candidates, included, query.exclude or ())
    lookup.check_range(valuation, candidates, lookup.scale)
    factors = candidates.factors(lookup.scale)
    include = candidates.positions(included).tolist() if included else []
    if include:
        check_include(query, candidates, include)
    searching = query.optimizer in ("local_search", "exact")
    seconds = query.time_limit_ms / 1000 if searching else 0.0

    def run(deadline: float) -> Reply:
        pool, rules = _scaled(candidates.pool(deadline), factors), rules_of(query, candidates)
        choice = best_set(pool, valuation, rules, include, query.optimizer, seconds, query.certify)
        reply = _described(lookup, candidates, choice.chosen, lookup.scale)
        if choice.optimal is not None:
            reply["optimal"] = choice.optimal
        if choice.optimum_at_most is not None:
            reply["optimum_at_most"] = choice.optimum_at_most
        return reply

    work = _greedy_work(valuation, candidates, query.k, factors[0].size)
    if query.budget is not None:
        work *= 2
    if query.optimizer == "test_score":
        count, atoms = candidates.allowed.size, candidates.storage.atoms
        work += count * costs.value_work(valuation, min(query.k, count), atoms)
    if query.certify:
        work += _certificate_work(valuation, candidates)
    return Task(run, work, seconds)


def plan_welfare(lookup: Lookup, query: WelfareQuery) -> Task:
    candidates = lookup.candidates(query.candidates)
    shared = candidates.factors(lookup.scale)
    valuations, scales, own_factors, work = [], [], [], 0.0
    for agent in query.agents:
        valuation = lookup.checked(agent.valuation, lookup.valuation)
        own = lookup.checked_scale(agent.scale)
        scale = lookup.scale
        if own:
            scale = {**scale, **{item: by * scale.get(item, 1.0) for item, by in own.items()}}
        lookup.check_range(valuation, candidates, scale)
        valuations.append(valuation)
        scales.append(scale)
        own_factors.append(candidates.factors(own))
        work += 3 * _greedy_work(valuation, candidates, agent.k, len(own))
        work += query.certify * _certificate_work(valuation, candidates)
    count = candidates.allowed.size
    seats = min(sum(agent.k for agent in query.agents), count)
    # Trades compare every seat with every other. Each scaled agent also holds its own table.
    work += (3_000 if query.certify else 1_000) * seats**2
    work += 4_000 * count * sum(bool(factors[0].size) for factors in own_factors)

    def run(deadline: float) -> Reply:
        pool = _scaled(candidates.pool(deadline), shared)
        agents = [
            Agent(_scaled(pool, factors), valuation, agent.k)
            for agent, valuation, factors in zip(query.agents, valuations, own_factors, strict=True)
        ]
        pickings = allocate(agents, candidates.allowed)
        sets = [
            {"id": agent.id, **_described(lookup, candidates, picking, scale)}
            for agent, picking, scale in zip(query.agents, pickings, scales, strict=True)
        ]
        reply = {"agents": sets, "welfare": sum(entry["value"] for entry in sets)}
        if query.certify:
            reply["optimum_at_most"] = welfare_at_most(agents, candidates.allowed, pickings)
        return reply

    return Task(run, work)
