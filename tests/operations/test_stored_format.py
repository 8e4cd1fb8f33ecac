"""What earlier releases stored still opens, and what later ones stored is left alone."""

import gzip
import json
from pathlib import Path

import pytest

from app.store.keys import FORMAT, shard_key, shard_of
from benchmarks.harness.processes import Serve, eventually, failure_of
from tests.harness.client import Remote, constant, ok, problem


def close_to(expected):
    """`pytest.approx` for nested replies, since rounding differs between machines."""
    if isinstance(expected, dict):
        return {key: close_to(part) for key, part in expected.items()}
    if isinstance(expected, list):
        return [close_to(part) for part in expected]
    return pytest.approx(expected, rel=1e-7) if isinstance(expected, float) else expected


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_data_directory_opens_whole(tmp_path, version):
    fixture = Path(__file__).parent / "stored" / f"format-{version}"
    files = tmp_path / "data" / "store" / "appendonlydir"
    files.mkdir(parents=True)
    (files / "base.rdb").write_bytes(gzip.decompress((fixture / "dump.rdb.gz").read_bytes()))
    (files / "appendonly.aof.manifest").write_text("file base.rdb seq 1 type b\n")
    with Serve(tmp_path) as service:
        for name, expected in json.loads((fixture / "expected.json").read_text()).items():
            collection, restored = Remote(service.http, name), Remote(service.http, f"{name}-2")
            assert collection.answers() == close_to(expected["answers"])
            items = collection.export().decode().splitlines()[1:]
            assert list(map(json.loads, items)) == list(
                map(json.loads, expected["export"].splitlines()[1:])
            )
            ok(restored.load(expected["export"], wait=False), 202)
        example, unsketched = Remote(service.http, "example"), Remote(service.http, "unsketched")
        assert example.item("vast")["status"] == "failed"
        ok(example.observe({"id": "letters", "samples": [0.5]}, key="second"))
        assert example.item("letters")["sample_count"] == 610
        eventually(lambda: unsketched.counts()["ready"])
        assert unsketched.ask("value", items=["é/waiting"])["value"] == 7


def test_a_newer_format_is_refused_and_untouched(redis_server, tmp_path):
    client = redis_server.client
    with Serve(tmp_path, redis_url=redis_server.url) as service:
        collection = Remote.create(service.http)
        collection.register(constant("a", 1))
        client.hset(shard_key(shard_of(collection.name), "head"), "format", FORMAT + 1)
        response = collection.post("items", {"items": [constant("b", 1)]})
        assert "Upgrade" in problem(response, 503, "store_unavailable")
    before = {key: client.dump(key) for key in client.scan_iter()}
    for command in ("serve", "worker"):
        assert "newer" in failure_of(command, redis_url=redis_server.url, port=0)
    assert {key: client.dump(key) for key in client.scan_iter()} == before
