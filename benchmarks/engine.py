"""`best_set` in this process, on one core, against lazy greedy over samples."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from app.queries import engine
from benchmarks import sampling
from benchmarks.common import CES, MAX, TOP_3, item_id, lognormals, print_table, sources, timed
from benchmarks.harness.catalogs import ask, catalog, query
from tests.harness.client import ids

ITEMS, K, ROUNDS, PER_ROUND = 10_000, 10, 15, 20


def _rows(contested: bool) -> Iterator[list[Any]]:
    items = lognormals(ITEMS, contested=contested)
    collection, samples = catalog(sources(items)), sampling.draw(items)
    for valuation in (MAX, CES, TOP_3):
        baseline, rng = sampling.LazyGreedy(samples, valuation), np.random.default_rng(2)
        leaders = ids(ask(collection, "best_set", k=30, valuation=valuation))
        ours, theirs, quality = [], [], []
        for _ in range(ROUNDS):
            # Each request excludes other leading items, so each has another answer.
            for _ in range(PER_ROUND):
                exclude = rng.choice(leaders, 5, replace=False).tolist()
                request = query("best_set", k=K, valuation=valuation, exclude=exclude)
                seconds, reply = timed(partial(engine.answer, collection), request)
                ours.append(seconds)
            numbers = {int(item.removeprefix("item-")) for item in exclude}
            seconds, chosen = timed(baseline.best_set, K, numbers)
            theirs.append(seconds)
            other = ask(collection, "value", items=list(map(item_id, chosen)), valuation=valuation)
            quality.append(reply["value"] / other["value"])
        certified = ask(collection, "best_set", k=K, valuation=valuation, certify=True)
        yield [
            "contested" if contested else "a few stand out",
            valuation["type"],
            f"{np.median(ours) * 1e3:.2f} ms",
            f"{np.median(theirs) * 1e3:.0f} ms",
            f"{np.median(theirs) / np.median(ours):.0f}",
            f"{np.mean(quality):.4f} (least {min(quality):.4f})",
            f"{certified['value'] / certified['optimum_at_most']:.4f}",
        ]


if __name__ == "__main__":
    header = ["Catalogue", "Valuation", "Engine", "Baseline", "Times faster", "Our set / its set"]
    print_table([*header, "value / optimum_at_most"], chain(_rows(True), _rows(False)))
