"""Queries while a collection of made-up items changes, against quiet times.

Quiet and busy phases are in one run, so that both meet the same machine.
"""

import argparse
import json
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.sharedctypes import Synchronized
from multiprocessing.synchronize import Event
from pathlib import Path
from typing import Any

import numpy as np

import sketch_oracle
from benchmarks.common import item_id, lognormals, print_table, timed
from benchmarks.harness.processes import Serve
from benchmarks.probing import LATENCY_HEADER, Probe, Query, latencies, poster, slates

WRITES_A_SECOND, ROUNDS, SECONDS = 100, 4, 5


@contextmanager
def _service() -> Iterator[tuple[str, sketch_oracle.Collection]]:
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder), "--no-access-log") as service:
        yield service.url, service.oracle.collection("shop")


def _file(items: list[dict[str, Any]]) -> bytes:
    return "\n".join(map(json.dumps, items)).encode()


def _write_steadily(url: str, count: int, busy: Event, written: "Synchronized[int]") -> None:
    """Several lines share the writes, so that a slow one does not lower the rate."""
    lines = threading.local()

    def send(item: dict[str, Any]) -> None:
        if not hasattr(lines, "post"):
            lines.post = poster(url, "shop")
        lines.post("items?wait=false", json.dumps({"items": [item]}))
        with written.get_lock():
            written.value += 1

    rng, due = np.random.default_rng(6), 0.0
    with ThreadPoolExecutor(16) as threads:
        for item in lognormals(2 * WRITES_A_SECOND * ROUNDS * SECONDS, seed=7):
            if not busy.is_set():
                busy.wait()
                due = 0.0
            due = (due or time.monotonic()) + 1 / WRITES_A_SECOND
            threads.submit(send, item | {"id": item_id(int(rng.integers(count)))})
            time.sleep(max(0.0, due - time.monotonic()))


def trickle(count: int) -> None:
    """100 items a second are registered again, each in a request of its own."""
    kinds = ["`value` of 10 items", "`best_set` of 500 candidates", "`best_set` of all items"]
    queries: list[Query] = []
    for route, body in slates(count):
        some = body["candidates"][:10]
        queries += [("value", {"items": some}), (route, body), (route, {"k": 10, "exclude": some})]
    context = multiprocessing.get_context("spawn")
    written = context.Value("i", 0)
    with _service() as (url, shop):
        shop.load(_file(lognormals(count)))
        with Probe(url, shop.name, queries) as probe:
            arguments = (url, count, probe.is_busy, written)
            writer = context.Process(target=_write_steadily, args=arguments, daemon=True)
            writer.start()
            for _ in range(ROUNDS):
                time.sleep(SECONDS)
                with probe.busy():
                    time.sleep(SECONDS)
        writer.kill()
    rows = (
        [kind, *latencies([each for each in probe.answers if each.query % len(kinds) == number])]
        for number, kind in enumerate(kinds)
    )
    rate = written.value / (SECONDS * ROUNDS)
    print_table([f"Under {rate:.0f} writes a second", *LATENCY_HEADER], rows)


def replacement(count: int) -> None:
    """A file with other values, which drops a tenth of the items, replaces the collection."""
    old, new = lognormals(count), lognormals(count + count // 10, seed=1)[count // 10 :]
    queries = [(route, body | {"skip_missing": True}) for route, body in slates(count)]
    with _service() as (url, shop):
        shop.load(_file(old))
        file, before = _file(new), [shop.best_set(**body).value for _, body in queries]
        with Probe(url, shop.name, queries) as probe:
            time.sleep(2 * SECONDS)
            with probe.busy():
                seconds, _ = timed(lambda: shop.load(file, mode="replace"))
            time.sleep(SECONDS)
        after = [shop.best_set(**body).value for _, body in queries]
    mixed = sum(each.value not in (before[each.query], after[each.query]) for each in probe.answers)
    print_table(
        [f"Replacing {count:,} items", *LATENCY_HEADER, "Answers from neither file"],
        [[f"{seconds:.1f} s", *latencies(probe.answers), f"{mixed} of {len(probe.answers):,}"]],
    )


def deletion(count: int) -> None:
    """One request deletes `count` items by a filter, from among others that stay and are asked."""
    staying = count // 10
    items = [
        item | {"attributes": {"stock": int(at < staying)}}
        for at, item in enumerate(lognormals(staying + count))
    ]
    with _service() as (url, shop):
        shop.load(_file(items))
        with Probe(url, shop.name, slates(staying)) as probe:
            time.sleep(2 * SECONDS)
            with probe.busy():
                seconds, deleted = timed(lambda: shop.delete(filter={"stock": 0}).deleted)
    rows = [[f"{seconds:.1f} s", *latencies(probe.answers)]]
    print_table([f"Deleting {deleted:,} items by filter", *LATENCY_HEADER], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (trickle, replacement, deletion)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--items", type=int, default=100_000)
    options = parser.parse_args()
    for name in [options.only] if options.only else parts:
        parts[name](options.items)
