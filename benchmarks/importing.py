"""Importing 500,000 and 5 million rows of made-up CSV, while another client asks queries."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import item_id, print_table, timed
from benchmarks.harness.processes import Serve
from tests.harness.client import Remote, ok

SIZES, ROWS_PER_ITEM, ROUNDS = (500_000, 5_000_000), 500, 3


def _file(rows: int) -> bytes:
    rng = np.random.default_rng(9)
    items, values = rng.integers(rows // ROWS_PER_ITEM, size=rows), rng.lognormal(0, 1, rows)
    pairs = zip(items.tolist(), values.tolist(), strict=True)
    return (
        "item,value\n" + "".join(f"{item_id(item)},{value:.4f}\n" for item, value in pairs)
    ).encode()


def _resident(service: Serve) -> int:
    """Of all its processes: the API, the one that parses, the worker and Redis."""
    total = 0
    for process in service.descendants():
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def _measure(file: bytes) -> tuple[float, ...]:
    """Seconds, peak growth in MB, and the median and worst latency of queries in ms."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(Path(folder), "--example") as service,
        ThreadPoolExecutor(1) as thread,
    ):
        ask = partial(Remote(service.http, "example").ask, "best_set", k=3)
        before = peak = _resident(service)
        loading, latencies = thread.submit(timed, Remote.create(service.http).load, file), []
        while not loading.done():
            latencies.append(timed(ask)[0] * 1e3)
            peak = max(peak, _resident(service))
            time.sleep(0.05)
        seconds, response = loading.result()
        ok(response)
    return seconds, (peak - before) / 1e6, statistics.median(latencies), max(latencies)


if __name__ == "__main__":
    files = [_file(rows) for rows in SIZES]
    small, large = np.median([[_measure(file) for file in files] for _ in range(ROUNDS)], axis=0)
    table = [
        [f"{rows:,}", f"{seconds:.1f} s", f"{memory:.0f} MB", f"{median:.0f} / {worst:.0f} ms"]
        for rows, (seconds, memory, median, worst) in zip(SIZES, (small, large), strict=True)
    ]
    table.append(["Growth", *(f"{ratio:.1f}" for ratio in (large / small)[:2]), ""])
    print_table(["Rows", "Request to ready", "Peak memory added", "Queries, median / worst"], table)
