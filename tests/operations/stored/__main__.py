"""Writes the fixture of a stored format: `python -m tests.operations.stored [COMMAND]`.

COMMAND is the `sketch-oracle` of the release whose format is wanted, and by default this one's.
A fixture holds Redis's data and what that release said of it. The data is made up.
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import redis

from app.store.keys import shard_key, shard_of
from benchmarks.harness.processes import COMMAND, Serve
from tests.operations.stored import contents, everything_in, fixture_folder


def _strand_jobs(client):
    """One job is in the hands of a worker that died, and another is lost from its stream."""
    for name, strand in (
        ("claimed", lambda jobs: client.xreadgroup("workers", "dead", {jobs: ">"})),
        ("lost", lambda jobs: client.xtrim(jobs, 0, approximate=False)),
    ):
        assert strand(shard_key(shard_of(name), "jobs"))


def main(executable=COMMAND):
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "data", "store")
        client = redis.Redis(unix_socket_path=str(store / "socket"))
        with Serve(folder, "--example", executable=executable) as service:
            version = int(client.hget(shard_key(shard_of("example"), "head"), "format"))
            contents.write_sketched(service.http, version)
        with Serve(folder, "--no-worker", executable=executable) as service, client:
            contents.write_pending(service.http, version)
            _strand_jobs(client)
            expected = json.dumps(everything_in(service.http)).encode()
            for changes in client.scan_iter("*:changes"):
                client.xtrim(changes, 3, approximate=False)  # to keep the fixture small
            client.save()
            files = {"dump.rdb": (store / "dump.rdb").read_bytes(), "expected.json": expected}
    target = fixture_folder(version)
    target.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (target / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


main(*sys.argv[1:])
