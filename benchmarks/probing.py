"""A client in a process of its own that keeps asking queries, while a benchmark changes things.

It pauses between queries, so the service is well below saturation.
"""

import http.client
import json
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import item_id

_PAUSE_SECONDS = 0.004

Query = tuple[str, dict[str, Any]]  # a route, and its body


class Answer(NamedTuple):
    query: int  # its place among the queries
    busy: bool  # whether it was asked during `Probe.busy`
    milliseconds: float
    value: float


def poster(url: str, collection: str) -> Callable[[str, str], bytes]:
    """The standard library's client, which takes less of the cores than httpx would."""
    line = http.client.HTTPConnection(url.removeprefix("http://"))

    def post(route: str, body: str) -> bytes:
        line.request("POST", f"/v1/collections/{collection}/{route}", body.encode())
        response = line.getresponse()
        text = response.read()
        if response.status not in (200, 202):
            raise RuntimeError(text)
        return text

    return post


def _ask(url: str, collection: str, queries: list[Query], busy: Any, parent: Connection) -> None:
    post, answers = poster(url, collection), []
    bodies = [(number, route, json.dumps(body)) for number, (route, body) in enumerate(queries)]
    parent.send("started")
    for number, route, body in cycle(bodies):
        began, was_busy = time.perf_counter(), busy.is_set()
        text = post(route, body)
        milliseconds = (time.perf_counter() - began) * 1e3
        answers.append(Answer(number, was_busy, milliseconds, json.loads(text)["value"]))
        if parent.poll(_PAUSE_SECONDS):
            break
    parent.send(answers)


class Probe:
    """`answers` is filled when its `with` block ends."""

    def __init__(self, url: str, collection: str, queries: list[Query]) -> None:
        context = multiprocessing.get_context("spawn")
        self.is_busy, (self._line, theirs) = context.Event(), context.Pipe()
        arguments = (url, collection, queries, self.is_busy, theirs)
        self._process = context.Process(target=_ask, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self.answers: list[Answer] = []

    def __enter__(self) -> "Probe":
        self._line.recv()
        return self

    def __exit__(self, *_: object) -> None:
        self._line.send("stop")
        self.answers = self._line.recv()
        self._process.join()

    @contextmanager
    def busy(self) -> Iterator[None]:
        self.is_busy.set()
        try:
            yield
        finally:
            self.is_busy.clear()


def latencies(answers: Sequence[Answer]) -> list[str]:
    """Cells for a table: p50, p99 and the worst when quiet and when busy, and the ratio of p99."""
    quiet, busy = (
        np.percentile([each.milliseconds for each in answers if each.busy == phase], [50, 99, 100])
        for phase in (False, True)
    )
    cells = [f"{median:.2f} / {p99:.2f} / {worst:.0f} ms" for median, p99, worst in (quiet, busy)]
    return [*cells, f"{busy[1] / quiet[1]:.2f}"]


LATENCY_HEADER = ["Quiet, p50 / p99 / worst", "Meanwhile", "Ratio of p99"]


def slates(items: int, count: int = 50) -> list[Query]:
    """Queries for the best ten of 500 candidates."""
    rng = np.random.default_rng(8)
    drawn = (rng.choice(items, 500, replace=False) for _ in range(count))
    return [("best_set", {"k": 10, "candidates": list(map(item_id, each))}) for each in drawn]
