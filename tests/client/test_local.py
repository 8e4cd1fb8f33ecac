import os
import subprocess
import sys

import psutil
import pytest

import sketch_oracle
from benchmarks.harness.processes import eventually
from tests.harness.client import constant

PARENT = """
import sketch_oracle, sys
shop = sketch_oracle.local(example=True).collection("example")
print(shop.best_set(1).ids, flush=True)
sys.stdin.read()
"""


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_data_dir_is_kept_and_serves_one_service_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setenv("SKETCH_ORACLE_REDIS_URL", "meant for another service")
    with sketch_oracle.local(tmp_path) as oracle:
        oracle.collection("shop").create()
        oracle.collection("shop").register_items([constant("tea", 4)])
        started = [psutil.Process(oracle.pid), *psutil.Process(oracle.pid).children(recursive=True)]
        with pytest.raises(sketch_oracle.CannotStart, match=str(tmp_path)):
            sketch_oracle.local(tmp_path)
    assert not any(map(running, started))
    with sketch_oracle.local(tmp_path) as oracle:
        assert oracle.collection("shop").value(["tea"]).value == 4


def test_a_killed_parent_leaves_no_process_and_no_folder(tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "__init__.py").write_text("raise ImportError('the user has an app too')")
    (temporary := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes) as parent:
        try:
            assert parent.stdout.readline() == b"['morning-briefing']\n"
            started = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert len(started) >= 4
    eventually(lambda: not any(map(running, started)), 90)
    assert list(temporary.iterdir()) == []
