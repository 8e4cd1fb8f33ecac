"""From request to ready for 10,000 parametric items, against discretizing each with scipy."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import lognormals, print_table, timed
from benchmarks.harness.processes import Serve

ITEMS, ATOMS, TAIL = 10_000, 64, 0.01
SAMPLED_ONE_IN = 20  # of the items, for the baseline, which would take minutes on all


def _with_scipy(items: list[dict[str, Any]]) -> list[tuple[np.ndarray, np.ndarray]]:
    """One call each of ppf, cdf and expect for an item. Nothing is sent or stored."""
    supports = []
    for item in items:
        frozen = stats.lognorm(
            item["distribution"]["sigma"], scale=np.exp(item["distribution"]["mu"])
        )
        threshold = frozen.ppf(1 - TAIL)
        edges = np.geomspace(threshold * TAIL**2, threshold, ATOMS - 1)
        masses = np.diff(frozen.cdf(edges), prepend=0, append=1)
        tail = frozen.expect(lb=threshold) / TAIL
        supports.append((np.concatenate(([0], edges[:-1], [tail])), masses))
    return supports


if __name__ == "__main__":
    items = lognormals(ITEMS)
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder)) as service:
        collections = [service.oracle.collection(name) for name in ("first", "second", "third")]
        for collection in collections:
            collection.create()
        ours = np.median([timed(each.register_items, items)[0] for each in collections])
    theirs = timed(_with_scipy, items[::SAMPLED_ONE_IN])[0] * SAMPLED_ONE_IN
    print_table(
        ["Ours", "scipy", "Times faster"],
        [[f"{ours:.1f} s", f"{theirs:.0f} s", f"{theirs / ours:.0f}"]],
    )
