"""`best_set` on real files: its value against a reference, its certificate, and `exact`.

Each file goes in through `sketch-oracle load`. The folder is not part of the project.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.common import CES, MAX, SQRT, print_table, timed
from benchmarks.harness.processes import COMMAND, Serve

# u of the greedy set on the full samples, with no sketch: max, ces and sqrt, at k = 5 and 10.
REFERENCE = {
    "youtube_views_per_day": (286309.9, 299087.8, 323102.2, 351588.0, 656.9370, 761.4864),
    "stackexchange_answers": (0.8280766, 0.8721606, 1.450197, 2.014268, 1.771744, 2.481518),
    "nyt_comments": (1235.203, 1330.465, 1418.704, 1645.659, 45.49991, 55.63280),
    "reddit_comments": (1319.584, 1577.517, 1495.747, 1927.470, 47.59078, 61.64746),
}


def _rows(service: Serve, folder: Path, command: str) -> Iterator[list[Any]]:
    for name, references in REFERENCE.items():
        load = [command, "load", name, str(folder / f"{name}.csv"), "--url", service.url]
        subprocess.run(load, check=True, stdout=subprocess.DEVNULL)
        errors, shares, proved, times = [], [], 0, []
        for (valuation, k), truth in zip(
            product((MAX, CES, SQRT), (5, 10)), references, strict=True
        ):
            ask = partial(service.oracle.collection(name).best_set, k, valuation=valuation)
            reply = ask(certify=True)
            errors.append(abs(reply.value / truth - 1))
            shares.append(reply.value / reply.optimum_at_most)
            seconds, reply = timed(partial(ask, optimizer="exact"))
            proved += reply.optimal
            times.append(seconds)
        yield [
            name,
            f"{max(errors):.4%}",
            f"{min(shares):.5f}",
            f"{proved} of 6",
            f"{max(times) * 1e3:.0f} ms",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--command", default=COMMAND, help="another install's sketch-oracle")
    given = parser.parse_args()
    header = [
        "File",
        "Worst error",
        "Least value / optimum_at_most",
        "exact proves",
        "Slowest proof",
    ]
    with tempfile.TemporaryDirectory() as data, Serve(data, executable=given.command) as running:
        print_table(header, _rows(running, given.folder, given.command))
