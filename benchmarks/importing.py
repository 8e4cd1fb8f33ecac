"""Importing 500,000 and 5 million made-up rows, while another client asks queries.

With --baseline, another install imports the same CSV files in the same run.
"""

import argparse
import io
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.common import item_id, print_table, timed
from benchmarks.harness.processes import COMMAND, Serve

SMALL, LARGE, ROWS_PER_ITEM = 500_000, 5_000_000, 500


class Figures(NamedTuple):
    seconds: float  # from the request until every item is ready
    megabytes: float  # by which the service's processes grew at their peak
    median_ms: float  # of the queries meanwhile
    worst_ms: float


def _files(rows: int) -> dict[str, bytes]:
    """One table in both formats, with its rows in random order."""
    rng = np.random.default_rng(9)
    ids = pa.array(map(item_id, range(rows // ROWS_PER_ITEM)))
    items, values = ids.take(rng.integers(len(ids), size=rows)), rng.lognormal(0, 1, rows)
    table = pa.table({"item": items, "value": values.round(4)})
    csv, parquet = io.BytesIO(), io.BytesIO()
    pyarrow.csv.write_csv(table, csv, pyarrow.csv.WriteOptions(quoting_style="none"))
    pyarrow.parquet.write_table(table, parquet)
    return {"CSV": csv.getvalue(), "Parquet": parquet.getvalue()}


def resident(service: Serve) -> int:
    """Of all its processes: the API, the one that parses, the worker and Redis."""
    total = 0
    for process in service.descendants():
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def _measure(command: str, file: bytes, rows: int) -> Figures:
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(Path(folder), "--example", executable=command) as service,
        ThreadPoolExecutor(1) as thread,
    ):
        ask = partial(service.oracle.collection("example").best_set, 3)
        before = peak = resident(service)
        loading, latencies = thread.submit(timed, service.oracle.collection("log").load, file), []
        while not loading.done():
            latencies.append(timed(ask)[0] * 1e3)
            peak = max(peak, resident(service))
            time.sleep(0.2)  # Listing processes takes CPU from those that are timed.
        seconds, reply = loading.result()
    assert (reply.status, reply.samples) == ("ready", rows)
    return Figures(seconds, (peak - before) / 1e6, statistics.median(latencies), max(latencies))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="another install's sketch-oracle")
    parser.add_argument("--rounds", type=int, default=3, help="the figures are their medians")
    given = parser.parse_args()
    ways = {"CSV, baseline": (given.baseline, "CSV")} if given.baseline else {}
    ways |= {kind: (COMMAND, kind) for kind in ("CSV", "Parquet")}
    files = {rows: _files(rows) for rows in (SMALL, LARGE)}
    runs: dict[tuple[str, int], list[Figures]] = {}
    for _ in range(given.rounds):
        for rows in files:
            for name, (command, kind) in ways.items():
                runs.setdefault((name, rows), []).append(_measure(command, files[rows][kind], rows))
    medians = {key: Figures(*np.median(each, axis=0)) for key, each in runs.items()}
    first, table = medians[next(iter(ways)), LARGE], []
    for name in ways:
        small, large = medians[name, SMALL], medians[name, LARGE]
        table.append(
            [
                name,
                f"{small.seconds:.1f} / {large.seconds:.1f} s",
                f"{first.seconds / large.seconds:.2f}×",
                f"{small.megabytes:.0f} / {large.megabytes:.0f} MB",
                f"{large.megabytes / small.megabytes:.1f}×",
                f"{large.median_ms:.0f} / {large.worst_ms:.0f} ms",
            ]
        )
    header = ["File", "Ready, 0.5 / 5 million rows", "Speed", "Peak memory added", "Its growth"]
    print_table([*header, "Queries, median / worst"], table)


if __name__ == "__main__":
    main()
