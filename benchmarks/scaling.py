"""From 10,000 to 100,000 items: the time of `best_set`, and the memory of an API process."""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from app.queries import engine
from benchmarks.common import (
    CES,
    MAX,
    TOP_3,
    fill,
    lognormals,
    median_seconds,
    print_table,
    sources,
)
from benchmarks.harness.catalogs import ask, catalog, put, query
from benchmarks.harness.processes import Serve
from tests.harness.client import Remote, ids

SMALL = 10_000


def _times(count: int) -> Iterator[float]:
    collection, items, rng = catalog({}), lognormals(count), np.random.default_rng(5)
    for start in range(0, count, SMALL):
        put(collection, sources(items[start : start + SMALL]))
    for valuation in (MAX, CES, TOP_3):
        leaders = ids(ask(collection, "best_set", k=30, valuation=valuation))
        requests = [
            query("best_set", k=10, valuation=valuation, exclude=rng.choice(leaders, 5).tolist())
            for _ in range(500)
        ]
        yield median_seconds(partial(engine.answer, collection), requests) * 1e3


def _memory(count: int) -> Iterator[float]:
    """What the API process gains by taking the items in, and then answering."""
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder)) as service:
        collection, (api,) = Remote.create(service.http), service.children("api")
        (server,) = service.children("server")
        processes: list[psutil.Process] = [api, server]
        before = [process.memory_info().rss for process in processes]
        fill(collection, lognormals(count))
        for k in range(1, 50):
            collection.ask("best_set", k=k)
        for process, empty in zip(processes, before, strict=True):
            yield (process.memory_info().rss - empty) / 1e6


def _rows(large: int) -> Iterator[list[Any]]:
    names = [f"best_set, {name}" for name in ("max", "ces", "top_h")]
    for name, few, many in zip(names, list(_times(SMALL)), list(_times(large)), strict=True):
        yield [name, f"{few:.2f} ms", f"{many:.2f} ms", f"{many / few:.1f}"]
    memories = list(_memory(SMALL)), list(_memory(large))
    for name, few, many in zip(("API process", "Redis"), *memories, strict=True):
        sizes = [
            f"{mb:.0f} MB, {mb * 1e3 / n:.1f} KB an item" for mb, n in ((few, SMALL), (many, large))
        ]
        yield [name, *sizes, f"{many / few:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=100_000, help="the larger size")
    items = parser.parse_args().items
    print_table(["", f"{SMALL:,} items", f"{items:,} items", "Growth"], _rows(items))
