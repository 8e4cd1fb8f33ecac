"""Writes the fixture of the current stored format: `python -m tests.operations.stored`.

Run it once, when the format's number rises. Fixtures of earlier formats stay as they are.
The data is made up.
"""

import gzip
import json
import tempfile
from pathlib import Path

import redis

from app.store.keys import FORMAT
from benchmarks.harness.processes import Serve
from tests.harness.client import Remote, constant, ok

with tempfile.TemporaryDirectory() as folder:
    with Serve(folder, "--example") as service:
        example = Remote(service.http, "example")
        paper = Remote.create(
            service.http, "paper", valuation={"type": "sqrt"}, sketch={"method": "paper", "k": 2}
        )
        ok(paper.load(example.export()))
        for key, samples in (("first", list(range(600))), ("second", [0.5])):
            ok(example.observe({"id": "letters", "samples": samples}, key=key))
        vast = {"id": "vast", "distribution": {"type": "lognormal", "mu": 0, "sigma": 26}}
        ok(example.post("items", {"items": [vast]}), 409)
    with Serve(folder, "--no-worker") as service:
        Remote.create(service.http, "unsketched").register(constant("é/waiting", 7), wait=False)
        expected = {
            name: {"export": remote.export().decode(), "answers": remote.answers()}
            for name in ("example", "paper")
            for remote in [Remote(service.http, name)]
        }
        store = service.data_dir / "store"
        with redis.Redis(unix_socket_path=str(store / "socket")) as client:
            client.save()
        target = Path(__file__).parent / f"format-{FORMAT}"
        target.mkdir()
        (target / "dump.rdb.gz").write_bytes(
            gzip.compress((store / "dump.rdb").read_bytes(), mtime=0)
        )
        (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
