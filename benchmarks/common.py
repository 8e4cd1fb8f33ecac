"""The made-up catalogue that the speed benchmarks share, and their way of timing and printing."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

MAX, CES, SQRT = {"type": "max"}, {"type": "ces", "r": 2}, {"type": "sqrt"}
TOP_3 = {"type": "top_h", "h": 3}
GROUPS = 20


def item_id(number: int) -> str:
    return f"item-{number:06}"


def lognormals(count: int, seed: int = 0, contested: bool = True) -> list[dict[str, Any]]:
    """Items as the API takes them.

    In a contested catalogue mu is uniform from −1 to 1 and sigma from 0.25 to 1.25, so many items
    are near the best. Otherwise mu is normal with deviation 0.5 and sigma goes up to 1.5, so a
    few stand out.
    """
    rng = np.random.default_rng(seed)
    mus = rng.uniform(-1, 1, count) if contested else rng.normal(0, 0.5, count)
    pairs = zip(mus, rng.uniform(0.25, 1.25 if contested else 1.5, count), strict=True)
    return [
        {
            "id": item_id(number),
            "distribution": {"type": "lognormal", "mu": float(mu), "sigma": float(sigma)},
            "group": f"group-{number % GROUPS}",
        }
        for number, (mu, sigma) in enumerate(pairs)
    ]


def slate(
    rng: np.random.Generator, items: int, valuation: dict[str, Any], personal: bool
) -> dict[str, Any]:
    """A request for 10 of 500 candidates. A personal one scales each, and caps the groups."""
    ids = list(map(item_id, rng.choice(items, 500, replace=False).tolist()))
    fields = {"k": 10, "candidates": ids, "valuation": valuation}
    if personal:
        scales = rng.uniform(0.5, 1.5, len(ids)).round(3).tolist()
        fields |= {"scale": dict(zip(ids, scales, strict=True)), "max_per_group": 2}
    return fields


def sources(items: list[dict[str, Any]]) -> dict[str, Any]:
    return {item["id"]: item["distribution"] for item in items}


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - began, result


def median_seconds(function: Callable[[Any], Any], inputs: Iterable[Any]) -> float:
    return statistics.median(timed(function, each)[0] for each in inputs)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, a row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
