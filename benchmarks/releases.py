"""This checkout against another, in turns: `best_set` in the engine, and the time to start."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import CES, MAX, SQRT, TOP_3, lognormals, print_table, slate
from benchmarks.harness.processes import Serve

ITEMS, ROUNDS, PER_ROUND = 10_000, 10, 40
HERE = Path(__file__).parents[1]


def _program(checkout: Path, name: str) -> Path:
    return (
        Path(sys.executable).with_name(name) if checkout == HERE else checkout / ".venv/bin" / name
    )


def _requests(other: Path) -> Iterator[list[Any]]:
    items, rng = json.dumps(lognormals(ITEMS)), np.random.default_rng(3)
    with ExitStack() as stack:
        engines = []
        for checkout in (HERE, other):
            command = [_program(checkout, "python"), "-P", HERE / "benchmarks/stopwatch.py"]
            environment = os.environ | {"PYTHONPATH": str(checkout)}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            engines.append(stack.enter_context(subprocess.Popen(command, env=environment, **pipes)))
            print(items, file=engines[-1].stdin, flush=True)
        for personal, valuation in [(False, MAX), *((True, v) for v in (MAX, CES, SQRT, TOP_3))]:
            ours, theirs = [], []
            for _ in range(ROUNDS):
                bodies = [slate(rng, ITEMS, valuation, personal) for _ in range(PER_ROUND)]
                for engine, answers in zip(engines, (ours, theirs), strict=True):
                    print(json.dumps(bodies), file=engine.stdin, flush=True)
                    answers += json.loads(engine.stdout.readline())
            row = ["a scale on each, a group cap" if personal else "plain", valuation["type"]]
            for part in ("engine", "whole"):
                new, old = (statistics.median(each[part] for each in s) for s in (ours, theirs))
                row += [f"{new * 1e6:.0f} µs", f"{old * 1e6:.0f} µs", f"{old / new:.1f}"]
            same = sum(a["picks"] == b["picks"] for a, b in zip(ours, theirs, strict=True))
            yield [*row, f"{same} of {len(ours)}"]


def _seconds_to_ready(checkout: Path, cache: Path) -> float:
    os.environ["NUMBA_CACHE_DIR"] = str(cache)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with Serve(folder, executable=_program(checkout, "sketch-oracle")):
            return time.perf_counter() - began


def _starts(other: Path) -> Iterator[list[Any]]:
    """`serve` from its launch until it is ready, with no machine code cached and then with it."""
    with tempfile.TemporaryDirectory() as cache:
        for name, repeats in (("First start", 1), ("Warm start", 5)):
            turns = [
                [_seconds_to_ready(checkout, Path(cache)) for checkout in (HERE, other)]
                for _ in range(repeats)
            ]
            new, old = np.median(turns, axis=0)
            yield [name, f"{new:.2f} s", f"{old:.2f} s", f"{new / old:.2f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout that is installed in its own .venv")
    parser.add_argument("--starts", action="store_true", help="time starts instead of requests")
    arguments = parser.parse_args()
    if arguments.starts:
        print_table(["", "This", "Other", "Ratio"], _starts(arguments.other.resolve()))
    else:
        times = ["Other", "Times faster"]
        header = ["500 candidates", "Valuation", "Engine", *times, "With parsing", *times]
        print_table([*header, "Same picks"], _requests(arguments.other.resolve()))
