"""A load test with httpx: a recommender's mix of reads and writes, against a service of yours.

It makes a collection of made-up items under a new name, and deletes it at the end. A key is read
from SKETCH_ORACLE_API_KEY. One httpx process is slower than the service, so use several.
"""

import argparse
import asyncio
import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any
from uuid import uuid4

import httpx
import numpy as np

import sketch_oracle
from benchmarks.common import item_id, lognormals, print_table

MIX = {"best_set": 0.5, "value": 0.3, "marginals": 0.1, "observations": 0.08, "items": 0.02}
MOST_SECONDS = 3600

# The route, the seconds taken, and the status or the name of the error if it failed.
Outcome = tuple[str, float, str | None]


def _body(route: str, items: int, rng: np.random.Generator) -> dict[str, Any]:
    named = [item_id(number) for number in rng.choice(items, min(items, 300), replace=False)]
    match route:
        case "best_set":
            scale = dict(
                zip(named, rng.uniform(0.5, 1.5, len(named)).round(3).tolist(), strict=True)
            )
            return {"k": 10, "candidates": named, "scale": scale, "max_per_group": 2}
        case "value":
            return {"items": named[:10]}
        case "marginals":
            return {"items": named[:5], "candidates": named[5:], "limit": 20}
        case "observations":
            return {"items": [{"id": f"new-{rng.integers(100)}", "samples": [rng.exponential()]}]}
    return {"items": [lognormals(1, seed=int(rng.integers(2**32)))[0] | {"id": named[0]}]}


def _client_options(url: str) -> dict[str, Any]:
    key = os.environ.get("SKETCH_ORACLE_API_KEY")
    return {
        "base_url": url,
        "headers": {"Authorization": f"Bearer {key}"} if key else {},
        "timeout": 60,
    }


async def _user(given: argparse.Namespace, path: str, seed: list[int]) -> list[Outcome]:
    rng, outcomes = np.random.default_rng(seed), []
    async with httpx.AsyncClient(**_client_options(given.url)) as http:
        end = time.monotonic() + given.seconds
        while time.monotonic() < end:
            route = str(rng.choice(list(MIX), p=list(MIX.values())))
            body, began = _body(route, given.items, rng), time.perf_counter()
            try:
                response = await http.post(f"{path}/{route}", json=body)
                error = None if response.is_success else str(response.status_code)
            except httpx.TransportError as failure:
                error = type(failure).__name__
            outcomes.append((route, time.perf_counter() - began, error))
            if error:
                await asyncio.sleep(0.1)
    return outcomes


def _process(given: argparse.Namespace, path: str, number: int) -> list[Outcome]:
    async def users() -> list[list[Outcome]]:
        return await asyncio.gather(
            *(_user(given, path, [number, n]) for n in range(given.connections))
        )

    return [outcome for outcomes in asyncio.run(users()) for outcome in outcomes]


def _report(outcomes: list[Outcome], seconds: float) -> None:
    by_route = defaultdict(list)
    for outcome in outcomes:
        by_route[outcome[0]].append(outcome)
    rows = []
    for route, own in [*sorted(by_route.items()), ("all", outcomes)]:
        latencies = np.percentile([taken for _, taken, _ in own], [50, 99]) * 1e3
        errors = Counter(error for *_, error in own if error)
        listed = ", ".join(f"{count} × {error}" for error, count in errors.items())
        rows.append(
            [
                route,
                f"{len(own) / seconds:,.0f}",
                *(f"{ms:.1f} ms" for ms in latencies),
                listed or 0,
            ]
        )
    print_table(["Route", "Requests a second", "p50", "p99", "Errors"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--connections", type=int, default=2, help="in each process")
    parser.add_argument("--items", type=int, default=10_000)
    given = parser.parse_args()
    if (
        not 0 < given.seconds <= MOST_SECONDS
        or min(given.processes, given.connections, given.items) < 1
    ):
        parser.error(f"every number must be positive, and --seconds at most {MOST_SECONDS}")
    name = f"load-test-{uuid4().hex[:8]}"
    with sketch_oracle.Client(given.url, api_key=os.environ.get("SKETCH_ORACLE_API_KEY")) as oracle:
        collection = oracle.collection(name)
        try:
            collection.create()
        except sketch_oracle.Error as error:
            sys.exit(f"Cannot make a collection at {given.url}: {error}")
        try:
            collection.register_items(lognormals(given.items))
            with ProcessPoolExecutor(given.processes) as pool:
                users = partial(_process, given, f"/v1/collections/{name}")
                parts = list(pool.map(users, range(given.processes)))
        finally:
            collection.drop()
    _report([outcome for part in parts for outcome in part], given.seconds)


if __name__ == "__main__":
    main()
