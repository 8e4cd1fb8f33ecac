"""SIGKILL of the API, the worker and Redis at each stage of a replacement and of a refit.

A client keeps asking for the value of items from all over a made-up collection. Each
answer must be the one from before the change, or the one from after it. At the end the collection
must hold exactly one of the files, and Redis nothing that was staged.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Event

import httpx

from app.store.keys import collection_key
from benchmarks.common import item_id, print_table
from benchmarks.harness.processes import PATIENCE_SECONDS, Process, Serve, Worker, eventually
from benchmarks.harness.redis_servers import RedisServer, server_binary

PATH = "/v1/collections/shop"
STAGED = ("uploads*", "parts", "draft", "undrafted", "removed", "backlog")

Samples = dict[str, list[int]]
Kill = tuple[str, str]  # a stage, and the process that is killed in it


def _night(number: int, items: int) -> Samples:
    """Each night drops a tenth of the items, adds as many, and changes all the samples."""
    first = number * items // 10
    return {item_id(at): [at % 7, number + 1 + at % 5] for at in range(first, first + items)}


def _file(samples: Samples) -> str:
    rows = (f"{item},{value}\n" for item, values in samples.items() for value in values)
    return "item,value\n" + "".join(rows)


class Fleet:
    def __init__(self, stack: ExitStack, folder: Path, items: int) -> None:
        self.redis = stack.enter_context(RedisServer(folder / "redis", server_binary(False)))
        self.api = stack.enter_context(
            Serve(folder, "--no-worker", "--no-access-log", redis_url=self.redis.url)
        )
        worker = stack.enter_context(Worker(folder / "worker.log", self.redis.url))
        self.processes: dict[str, Process] = {
            "API": self.api,
            "worker": worker,
            "Redis": self.redis,
        }
        self.items, self._threads = items, stack.enter_context(ThreadPoolExecutor(2))

    def _plan(self, field: str) -> bool:
        return bool(self.redis.client.hexists(collection_key("shop", "plan"), field))

    def _is_at(self, stage: str) -> bool:
        client = self.redis.client
        match stage:
            case "uploading":
                return bool(client.keys("*:uploads:*"))
            case "applying":
                return self._plan("write")
            case "fitting":
                return self._plan("fitting")
        return bool(client.hlen(collection_key("shop", "draft")) > self.items // 4)

    def settle(self) -> None:
        def is_idle() -> bool:
            staged = any(self.redis.client.keys(f"*:{kind}") for kind in STAGED)
            return not (staged or any(map(self._plan, ("write", "fit_job", "draft", "drifting"))))

        eventually(is_idle)
        eventually(lambda: self.api.http.get(PATH).json()["items"]["pending"] == 0)

    def value(self) -> float | None:
        named = [item_id(at) for at in range(0, 2 * self.items, self.items // 100)]
        query = {"items": named, "skip_missing": True, "valuation": {"type": "sum"}}
        with suppress(httpx.TransportError):
            if (response := self.api.http.post(f"{PATH}/value", json=query)).is_success:
                return float(response.json()["value"])
        return None

    def stored(self) -> Samples:
        lines = map(json.loads, self.api.http.get(f"{PATH}/export").text.splitlines()[1:])
        return {line["id"]: line["samples"] for line in lines}

    def replace(self, samples: Samples) -> None:
        with suppress(httpx.TransportError):
            self.api.http.post(f"{PATH}/import?mode=replace&wait=false", content=_file(samples))

    def refit(self, strength: int) -> None:
        prior = {"distribution": {"type": "constant", "value": 9}, "strength": strength}
        learning = {"prior": prior if strength else "auto", "half_life": "9999w"}
        self.api.http.patch(f"{PATH}?wait=false", json={"learning": learning}).raise_for_status()

    @contextmanager
    def _asking(self) -> Iterator[list[float]]:
        answers, done = list[float](), Event()

        def ask() -> None:
            while not done.wait(0.05):
                if (value := self.value()) is not None:
                    answers.append(value)

        asking = self._threads.submit(ask)
        try:
            yield answers
        finally:
            done.set()
            asking.result()

    def under_kills(self, change: Callable[[], None], kills: Sequence[Kill]) -> str:
        """How many of the answers meanwhile were neither the first nor the last."""
        before = self.value()
        with self._asking() as answers:
            changing = self._threads.submit(change)
            for stage, name in kills:
                deadline = time.monotonic() + PATIENCE_SECONDS
                while not self._is_at(stage):
                    assert time.monotonic() < deadline, f"The stage {stage} was missed."
                    time.sleep(0.005)
                self.processes[name].kill()
                self.processes[name].start()
            changing.result()
            self.settle()
        whole = (before, self.value())
        return f"{sum(answer not in whole for answer in answers)} of {len(answers):,}"


def _described(kills: Sequence[Kill]) -> str:
    return ", ".join(f"{name} while {stage}" for stage, name in kills)


def rounds(fleet: Fleet) -> Iterator[list[str]]:
    fleet.api.http.put(PATH).raise_for_status()
    fleet.replace(stored := _night(0, fleet.items))
    fleet.settle()
    replacements: list[list[Kill]] = [
        [("uploading", "API")],
        [("uploading", "Redis")],
        [("sketching", "API")],
        [("applying", "API"), ("sketching", "worker")],
        [("applying", "Redis"), ("sketching", "Redis")],
    ]
    for night, kills in enumerate(replacements, 1):
        old, new = stored, _night(night, fleet.items)
        mixed = fleet.under_kills(lambda: fleet.replace(new), kills)  # noqa: B023
        stored = fleet.stored()
        outcome = "the new file" if stored == new else "the old file" if stored == old else "A MIX"
        yield ["Replacement", _described(kills), mixed, outcome]
    refits: list[list[Kill]] = [
        [("fitting", "worker"), ("sketching", "Redis")],
        [("fitting", "Redis"), ("sketching", "worker"), ("sketching", "API")],
    ]
    for strength, kills in zip((3, 0), refits, strict=True):
        mixed = fleet.under_kills(lambda: fleet.refit(strength), kills)  # noqa: B023
        outcome = "every sample" if fleet.stored() == stored else "OTHER SAMPLES"
        yield ["Refit", _described(kills), mixed, outcome]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=100_000)
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as processes:
        print_table(
            ["Change", "Killed", "Answers from neither side", "Afterwards it holds"],
            rounds(Fleet(processes, Path(temporary), parser.parse_args().items)),
        )
