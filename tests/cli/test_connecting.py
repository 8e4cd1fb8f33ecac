import socket
import subprocess
import sys

from app import __version__
from benchmarks.harness.processes import Serve


def test_the_version_is_shown(terminal):
    assert terminal.output("--version") == f"sketch-oracle {__version__}\n"


def test_starting_imports_neither_the_numerics_nor_the_server():
    code = "import sys, app.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "fastapi", "uvicorn", "redis"} & set(loaded)


def test_a_service_that_is_not_running_gets_one_line_with_no_password(terminal):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unused.getsockname()[1]}"
        line = terminal.failure("collections", "--url", f"http://ann:secret@{place}/")
    assert f"Cannot reach http://{place} " in line
    assert "sketch-oracle serve" in line


def test_a_url_or_a_name_that_cannot_work_is_refused(terminal):
    assert "--url" in terminal.failure("collections", "--url", "http://")
    assert "cannot name a collection" in terminal.failure("value", "data/sales.csv", "a")


def test_another_server_is_told_from_the_service(terminal, stand_in):
    stand_in.replies["/v1/collections"] = b"HTTP/1.0 502 Bad Gateway\r\n\r\n<html>"
    assert "status 502" in terminal.failure("collections", url=stand_in.url)


def test_escapes_in_a_refusal_do_not_reach_the_terminal(terminal, stand_in):
    stand_in.replies["/v1/collections"] = (
        b'HTTP/1.0 422 No\r\n\r\n{"code": "invalid_request", "detail": "\\u001b[2J[red]a\\nb"}'
    )
    assert terminal.failure("collections", url=stand_in.url) == "Error: \\x1b[2J[red]a\\nb\n"


def test_keys_come_from_the_environment(terminal, tmp_path):
    keys = {"api_key": "full", "read_only_key": "looks"}
    load, rows = ["load", "shop", "-"], "item,value\n" + "tea,4\n" * 500_000
    with Serve(tmp_path, **keys) as guarded:
        terminal.url = guarded.url
        assert "Set SKETCH_ORACLE_API_KEY" in terminal.failure("collections")
        assert "key in SKETCH_ORACLE_API_KEY" in terminal.failure("collections", api_key="wrong")
        assert "can only read" in terminal.failure(*load, stdin=rows, read_only_key="looks")
        terminal.output(*load, stdin="item,value\ntea,4\n", **keys)
        assert terminal.json("value", "shop", "tea", read_only_key="looks\n")["value"] == 4
