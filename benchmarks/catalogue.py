"""Replacing, patching and deleting 100,000 made-up items, each in one request, under queries."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import orjson

import sketch_oracle
from benchmarks.common import lognormals, print_table, timed
from benchmarks.harness.processes import Serve
from benchmarks.probing import LATENCY_HEADER, Probe, latencies, slates

ITEMS, KEPT, QUIET_SECONDS = 100_000, 10_000, 5


def _file(seed: int) -> bytes:
    """The first items are those that the queries name, and that outlast the deletion."""
    lines = (
        orjson.dumps(item | {"attributes": {"season": "new" if number < KEPT else "old"}})
        for number, item in enumerate(lognormals(KEPT + ITEMS, seed))
    )
    return b"\n".join(lines)


def main(folder: Path) -> None:
    ids = [item["id"] for item in lognormals(KEPT + ITEMS)]
    patches, tonight = [{"id": item, "cost": 2} for item in ids[KEPT:]], _file(1)
    # The last query's answer depends on all the items.
    queries = [*slates(KEPT, 19), ("best_set", {"k": 10})]
    with Serve(folder, "--no-access-log") as service, sketch_oracle.Client(service.url) as oracle:
        shop = oracle.collection("shop")
        shop.load(_file(0))

        def measured(name: str, change: Callable[[], object]) -> list[str]:
            with Probe(service.url, shop.name, queries) as probe:
                time.sleep(QUIET_SECONDS)
                with probe.busy():
                    seconds, _ = timed(change)
                time.sleep(QUIET_SECONDS)
            values = [
                {each.value for each in probe.answers if each.query == number}
                for number in range(len(queries))
            ]
            return [name, f"{seconds:.1f} s", *latencies(probe.answers), str(max(map(len, values)))]

        changes: dict[str, Callable[[], object]] = {
            "Replace": lambda: shop.load(tonight, mode="replace"),
            "Patch": lambda: shop.update_items(patches),
            "Delete by filter": lambda: shop.delete(filter={"season": "old"}),
        }
        print_table(
            ["Change", "Takes", *LATENCY_HEADER, "Most answers to one query"],
            (measured(*change) for change in changes.items()),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
