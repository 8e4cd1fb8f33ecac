"""Small requests that mix every option, against brute force on a plain reading of the manual."""

from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from app.errors import Infeasible
from tests.harness.enumeration import ONE_OF_EACH, enumerated, tolerance
from tests.harness.ranking import ask, mixture, picks

CASES = 120
SECTIONS, TAGS = ["news", "sport", "arts"], ["sale", "new", "local"]


class Case:
    def __init__(self, seed, segments):
        rng = self.rng = np.random.default_rng([seed, segments])
        self.spec = ONE_OF_EACH[seed % len(ONE_OF_EACH)]
        self.shares = rng.dirichlet(np.full(segments, 2.0))
        self.items = {f"s{n}": self._item(segments) for n in range(7)}
        self.collection = mixture(self.shares, self.items, valuation=self.spec)
        inline = {name: self._item(1) for name in ["s0", "i1", "i2"] if rng.random() < 0.3}
        self.items |= inline
        self.request = self._request(inline)
        self.worth = cache(self._worth)

    def _item(self, segments):
        rng = self.rng
        attributes = {
            "section": SECTIONS[rng.integers(3)],
            "tags": [tag for tag in TAGS if rng.random() < 0.45],
            "author": int(rng.integers(4)),
            "stock": int(rng.integers(8)),
        }
        fields = {
            "cost": float(rng.integers(5)),
            "group": [None, "a", "b", "b"][rng.integers(4)],
            "attributes": {name: value for name, value in attributes.items() if rng.random() < 0.9},
        }
        values = np.sort(rng.random(2) if self.spec["type"] == "success" else rng.exponential(3, 2))
        return fields, values, rng.dirichlet([1, 1]), rng.uniform(0.05, 1, segments)

    def _request(self, inline):
        rng, ids = self.rng, list(self.items)
        named = rng.permutation(ids)[1:].tolist()
        quotas = [
            {"by": "section", "value": "news", "min": int(rng.integers(1, 3))},
            {"by": "section", "max": 2},
            {"by": "section", "min": 1},
            {"by": "tags", "value": "sale", "min": 1, "max": 2},
            {"by": "tags", "max": int(rng.integers(1, 3))},
            {"by": "author", "max": 1},
            {"by": "author", "value": 2, "min": 1},
            {"by": "group", "value": "a", "min": 1},
        ]
        options = {
            "candidates": named,
            "exclude": [named[0]],
            "include": [named[1]],
            "budget": float(rng.integers(3, 10)),
            "max_per_group": [1, 2, {"b": 1}][rng.integers(3)],
            "filter": {"stock": {"$ne": 0}},
            "scale": dict(zip(ids, rng.uniform(0.2, 1, len(ids)).tolist(), strict=True)),
            # Under segments, a chance moves each segment's by a rule that is tested on its own.
            "chance": {
                name: rng.random() for name in ids if self.items[name][3].size == 1 and name < "s4"
            },
        }
        request = {name: value for name, value in options.items() if rng.random() < 0.45}
        request["quotas"] = [quota for quota in quotas if rng.random() < 0.3]
        request["inline"] = [
            {
                "id": name,
                "samples": [0, *values],
                "weights": [1 - chances[0], *(chances[0] * odds)],
                **fields,
            }
            for name, (fields, values, odds, chances) in inline.items()
        ]
        return request | {"k": int(rng.integers(2, 5))}

    def _worth(self, members):
        def support(name, segment):
            _, values, odds, chances = self.items[name]
            chance = self.request.get("chance", {}).get(name, chances[segment % chances.size])
            scale = self.request.get("scale", {}).get(name, 1)
            return np.append(0, values * scale), np.append(1 - chance, chance * odds)

        return sum(
            share * enumerated(self.spec, [support(name, segment) for name in members])
            for segment, share in enumerate(self.shares)
        )

    def _values(self, name, by):
        fields = self.items[name][0]
        held = fields["group"] if by == "group" else fields["attributes"].get(by)
        return held if isinstance(held, list) else [] if held is None else [held]

    def feasible_sets(self):
        request = self.request
        include = set(request.get("include", []))
        eligible = include | {
            name
            for name in request.get("candidates", self.items)
            if name not in request.get("exclude", [])
            and not ("filter" in request and self._values(name, "stock") == [0])
        }
        caps, quotas = request.get("max_per_group", {}), list(request["quotas"])
        for group, cap in caps.items() if isinstance(caps, dict) else [(None, caps)]:
            quotas.append({"by": "group", "value": group, "max": cap})

        def keeps(members, quota):
            counts = Counter(value for name in members for value in self._values(name, quota["by"]))
            held = [value for name in eligible for value in self._values(name, quota["by"])]
            values = held if quota.get("value") is None else [quota["value"]]
            return all(
                quota.get("min", 0) <= counts[each] <= quota.get("max", 9) for each in values
            )

        return {
            members
            for size in range(request["k"] + 1)
            for members in combinations(sorted(eligible), size)
            if include <= set(members)
            and sum(self.items[name][0]["cost"] for name in members) <= request.get("budget", 99)
            and all(keeps(members, quota) for quota in quotas)
        }


def share_of_the_optimum(case):
    """That the default optimizer reaches, or None if no set keeps the rules."""
    feasible, slack = case.feasible_sets(), 2 * tolerance(case.spec)
    optimum, reached = max(map(case.worth, feasible), default=None), {}
    for optimizer in ("greedy", "local_search", "exact", "test_score"):
        request = case.request | {"optimizer": optimizer, "certify": True, "time_limit_ms": 30_000}
        if not feasible:
            with pytest.raises(Infeasible):
                ask(case.collection, "best_set", **request)
            continue
        reply = ask(case.collection, "best_set", **request)
        members = tuple(sorted(picks(reply)))
        assert members in feasible, request
        reached[optimizer] = case.worth(members)
        assert reply["value"] == pytest.approx(reached[optimizer], rel=slack), request
        assert reply["optimum_at_most"] >= optimum * (1 - 1e-12), request
        assert reply.get("optimal", True), request
    if not feasible:
        return None
    assert reached["exact"] >= optimum * (1 - slack), case.request
    return reached["greedy"] / optimum if optimum else 1.0


@pytest.mark.parametrize("segments", [1, 3])
def test_every_optimizer_keeps_all_the_rules_at_once(segments):
    outcomes = [share_of_the_optimum(Case(seed, segments)) for seed in range(CASES)]
    shares = [share for share in outcomes if share is not None]
    assert CASES / 2 < len(shares) < CASES * 0.95
    assert np.mean(shares) >= 0.98
