"""Under `sum` the optimum is known by hand or by an integer programme, whatever the rules."""

import numpy as np
import pytest
from scipy import optimize

from benchmarks.harness.catalogs import ask, catalog

pytestmark = pytest.mark.usefixtures("stopped_clock")


def constants(values, costs):
    sources = {str(at): [value] for at, value in enumerate(values)}
    return catalog(sources, dict(zip(sources, costs, strict=True)), valuation={"type": "sum"})


@pytest.mark.parametrize("optimizer", ["greedy", "local_search", "exact"])
@pytest.mark.parametrize(
    ("k", "items", "best"),
    [
        (5, [(11, 10), *[(10, 2)] * 5, *[(0.1, 0)] * 5], 50),
        (2, [(11, 10), *[(10, 5)] * 2, *[(0.1, 0.01)] * 2], 20),
    ],
)
def test_neither_a_dear_item_nor_cheap_ones_take_the_place_of_the_best(k, items, best, optimizer):
    collection = constants(*zip(*items, strict=True))
    reply = ask(collection, "best_set", k=k, budget=10, optimizer=optimizer, certify=True)
    assert reply["value"] == pytest.approx(best)
    assert best <= reply["optimum_at_most"] < 1.01 * best


def test_where_dearer_items_are_better_the_default_is_near_the_optimum_and_exact_reaches_it():
    rng = np.random.default_rng(35)
    costs = rng.uniform(0.1, 20, 1000)
    means = costs**0.6 * rng.lognormal(0, 0.2, 1000)
    limits = optimize.LinearConstraint([costs, np.ones(1000)], ub=[30, 10])
    solved = optimize.milp(
        -means, constraints=limits, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    collection, best = constants(means, costs), -solved.fun
    reply = ask(collection, "best_set", k=10, budget=30, certify=True)
    assert 0.98 * best < reply["value"]
    assert best <= reply["optimum_at_most"] < 1.01 * best
    reply = ask(collection, "best_set", k=10, budget=30, optimizer="exact", time_limit_ms=1000)
    assert (reply["value"], reply["optimal"]) == (pytest.approx(best), True)
