"""Latency while 100 items a second are replaced in a collection of 100,000, against quiet times.

Each replacement is a request of its own. Quiet and busy phases alternate, so that both meet the
same machine, and one client sends queries with pauses, well below saturation.
"""

import http.client
import json
import multiprocessing
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from multiprocessing.synchronize import Event
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import fill, item_id, lognormals, print_table, timed
from benchmarks.harness.processes import Serve
from tests.harness.client import Remote

ITEMS, WRITES_A_SECOND, PHASES, SECONDS, PAUSE = 100_000, 100, 12, 5, 0.004


def _poster(url: str, path: str) -> Callable[[str, str], None]:
    """The standard library's client, which takes less of the two cores than httpx would."""
    line = http.client.HTTPConnection(url.removeprefix("http://"))

    def post(route: str, body: str) -> None:
        line.request("POST", f"{path}/{route}", body.encode())
        response = line.getresponse()
        text = response.read()
        if response.status not in (200, 202):
            raise RuntimeError(text)

    return post


def _replace(url: str, path: str, busy: Event, written: Any) -> None:
    """Several lines share the writes, so that a slow one does not lower the rate."""
    lines = threading.local()

    def send(item: dict[str, Any]) -> None:
        if not hasattr(lines, "post"):
            lines.post = _poster(url, path)
        lines.post("items?wait=false", json.dumps({"items": [item]}))
        with written.get_lock():
            written.value += 1

    rng, due = np.random.default_rng(6), 0.0
    with ThreadPoolExecutor(16) as threads:
        for item in lognormals(WRITES_A_SECOND * PHASES * SECONDS, seed=7):
            if not busy.is_set():
                busy.wait()
                due = 0.0
            due = (due or time.monotonic()) + 1 / WRITES_A_SECOND
            threads.submit(send, item | {"id": item_id(rng.integers(ITEMS))})
            time.sleep(max(0.0, due - time.monotonic()))


def _request(turn: int, rng: np.random.Generator) -> tuple[str, str, dict[str, Any]]:
    named = [item_id(number) for number in rng.integers(ITEMS, size=(10, 500, 5)[turn % 3])]
    return (
        ("value of 10 items", "value", {"items": named}),
        ("best_set of 500 candidates", "best_set", {"k": 10, "candidates": named}),
        ("best_set of all items", "best_set", {"k": 10, "exclude": named}),
    )[turn % 3]


def main(folder: Path) -> None:
    context = multiprocessing.get_context("spawn")
    busy, written, rng = context.Event(), context.Value("i", 0), np.random.default_rng(8)
    latencies: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    with Serve(folder) as service:
        collection = Remote.create(service.http)
        fill(collection, lognormals(ITEMS))
        writer = context.Process(
            target=_replace, args=(service.url, collection.path, busy, written)
        )
        writer.start()
        post, turns = _poster(service.url, collection.path), count()
        try:
            time.sleep(SECONDS)
            for phase in range(PHASES):
                (busy.set if phase % 2 else busy.clear)()
                end = time.monotonic() + SECONDS
                while time.monotonic() < end:
                    name, route, body = _request(next(turns), rng)
                    latencies[name][phase % 2].append(timed(post, route, json.dumps(body))[0] * 1e3)
                    time.sleep(PAUSE)
        finally:
            writer.kill()
    rows = []
    for name, phases in latencies.items():
        quiet, churning = (np.percentile(each, [50, 99]) for each in phases)
        figures = [f"{median:.2f} / {p99:.2f} ms" for median, p99 in (quiet, churning)]
        rows.append([name, *figures, f"{churning[1] / quiet[1]:.2f}"])
    print_table(["Query", "Quiet, p50 / p99", "Under writes", "Ratio of p99"], rows)
    print(f"\n{written.value / (SECONDS * PHASES / 2):.0f} items a second were replaced.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
