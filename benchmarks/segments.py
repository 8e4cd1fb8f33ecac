"""From a long log of scenarios to ready, with segments and without, at two sizes.

    python -m benchmarks.segments [--rows 5000000]

The log is made up. For each 250 rows it has an item and ten scenarios. Each scenario is of one of
32 kinds, which takes half of its items from its own part of the catalogue and values those higher.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import sketch_oracle
from benchmarks.common import print_table, timed
from benchmarks.harness.processes import Serve

KINDS = 32
_ROWS_AN_ITEM = 250
_ROWS_A_SCENARIO = 25


def made_up_log(rows: int) -> Iterator[tuple[int, int, float]]:
    """Each row's scenario, item and value. The first items are the most popular."""
    rng, items = np.random.default_rng(0), rows // _ROWS_AN_ITEM
    scenarios = rng.integers(0, rows // _ROWS_A_SCENARIO, rows)
    own = rng.random(rows) < 0.5
    kinds = np.where(own, scenarios % KINDS, rng.integers(0, KINDS, rows))
    numbers = (rng.random(rows) ** 2 * (items // KINDS)).astype(int) * KINDS + kinds
    values = np.round(rng.lognormal(1.0 + own, 0.8), 2)
    return zip(scenarios.tolist(), numbers.tolist(), values.tolist(), strict=True)


class Run(NamedTuple):
    seconds: float
    worker_megabytes: float
    segments: int


def _peak_megabytes(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _load(file: Path, learning: dict[str, Any] | None) -> Run:
    """Each run has a new service, so that the worker's peak is its own."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(Path(folder)) as service,
        sketch_oracle.Client(service.url) as oracle,
    ):
        collection = oracle.collection("log")
        collection.create(learning=learning)
        options = {"scenario_column": "user"} if learning else {}
        seconds, _ = timed(lambda: collection.load(file, **options))
        peak = max(map(_peak_megabytes, service.children("worker")))
        return Run(seconds, peak, len(collection.segments().segments))


def _rows(size: int) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "log.csv"
        with file.open("w") as text:
            text.write("user,item,value\n")
            text.writelines(f"u{user},i{item},{value}\n" for user, item, value in made_up_log(size))
        plain = _load(file, None)
        for name, run in (("None", plain), ("`segments: auto`", _load(file, {"segments": "auto"}))):
            times = f"{run.seconds:.1f} s", f"{run.seconds / plain.seconds:.1f}"
            yield [f"{size:,}", name, run.segments, *times, f"{run.worker_megabytes:,.0f} MB"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    largest = parser.parse_args().rows
    print_table(
        ["Rows", "Learning", "Segments", "Ready in", "Times plain", "Worker's peak"],
        (row for size in (largest // 10, largest) for row in _rows(size)),
    )
