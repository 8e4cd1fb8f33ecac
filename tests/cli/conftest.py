import json
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import uuid4

import pytest

from benchmarks.harness.processes import COMMAND, clean_environment


class Terminal:
    """Runs the installed command. Keyword arguments become SKETCH_ORACLE_ variables."""

    def __init__(self, url):
        self.url = url

    def start(self, *words, environment=None, stderr=subprocess.PIPE, **settings):
        return subprocess.Popen(
            [COMMAND, *map(str, words)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            encoding="utf-8",
            env=clean_environment(**{"url": self.url} | settings) | (environment or {}),
        )

    def run(self, *words, stdin="", **settings):
        with self.start(*words, **settings) as process:
            try:
                out, err = process.communicate(stdin, timeout=120)
            finally:
                process.kill()
        return process.returncode, out, err

    def output(self, *words, **settings):
        status, out, err = self.run(*words, **settings)
        assert status == 0, err
        return out

    def json(self, *words, **settings):
        return json.loads(self.output(*words, "--json", **settings))

    def failure(self, *words, **settings):
        """The one line with which the command fails."""
        status, out, err = self.run(*words, **settings)
        assert (status, out) == (1, ""), err
        assert err.startswith("Error: ")
        assert err.count("\n") == 1
        return err


@pytest.fixture
def terminal(service):
    return Terminal(service.url)


@pytest.fixture
def name():
    """Of a collection that does not exist yet."""
    return uuid4().hex


@pytest.fixture
def stand_in():
    """A server for faults that the real one cannot be made to show.

    Set `replies[path]` to a JSON document, or to the bytes of a whole response.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.headers["Transfer-Encoding"]:
                while self.rfile.readline() != b"0\r\n":
                    pass
                self.rfile.readline()
            reply = server.replies[self.path.partition("?")[0]]
            if not isinstance(reply, bytes):
                reply = b"HTTP/1.0 200 OK\r\n\r\n" + json.dumps(reply).encode()
            self.wfile.write(reply)

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.url = {}, f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        yield server
        server.shutdown()
        thread.join()
