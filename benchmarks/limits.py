"""How fast a request at ten times a limit is refused, under a cap on the API's memory."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.common import print_table, timed
from benchmarks.harness import oversized
from benchmarks.harness.processes import Serve


def _rows(service: Serve) -> Iterator[list[Any]]:
    ask = partial(oversized.ask, service)
    for name, case in oversized.CASES.items():
        with ThreadPoolExecutor(1) as thread:
            refusal = thread.submit(timed, oversized.send, service, case, case.chunks())
            latencies = [timed(ask)[0]]
            while wait([refusal], 0.01).not_done:
                latencies.append(timed(ask)[0])
        seconds, (status, _) = refusal.result()
        yield [name, status, f"{seconds:.2f} s", f"{max(latencies) * 1e3:.0f} ms"]


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(Path(folder), max_backlog=oversized.BACKLOG) as service,
    ):
        oversized.prepare(service)
        header = ["Limit", "Status", "Refused after", "Slowest query meanwhile"]
        print_table(header, _rows(service))
