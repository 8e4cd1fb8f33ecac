"""Starting and stopping the product's processes, on loopback, for tests and benchmarks."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

import sketch_oracle

# How long anything may take. It only ends a hang, so no machine should be slow enough to meet it.
PATIENCE_SECONDS = 600

COMMAND = str(Path(sys.executable).with_name("sketch-oracle"))


def eventually(check, seconds=PATIENCE_SECONDS):
    """The first truthy result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.05)
    return result


def free_port():
    """Below the range that the system hands out, so that it stays free while a server is down."""
    while True:
        port = 10_000 + int.from_bytes(os.urandom(2)) % 20_000
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def raw_http(url, key=None):
    """For what the public client hides or would not send: statuses, headers and bad requests."""
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(
        base_url=url, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False, verify=False
    )


def clean_environment(**settings):
    kept = {key: value for key, value in os.environ.items() if not key.startswith("SKETCH_ORACLE_")}
    return kept | {f"SKETCH_ORACLE_{name.upper()}": str(value) for name, value in settings.items()}


def failure_of(*arguments, **settings):
    """The standard error of a command that must end with status 1."""
    result = subprocess.run(
        [COMMAND, *map(str, arguments)],
        env=clean_environment(**settings),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert result.returncode == 1, result.stderr
    return result.stderr


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, environment=None):
        self.command = [str(word) for word in command]
        self.log = Path(log)
        self._environment = environment
        self.log.parent.mkdir(parents=True, exist_ok=True)
        self.start()

    def start(self):
        self.launch()
        try:
            self.wait_until_ready()
        except BaseException:
            self.kill()
            raise

    def launch(self):
        """Start it, and do not wait."""
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._environment,
                process_group=0,
            )

    def wait_until_ready(self):
        pass

    def output(self):
        """What it has written since it was last started."""
        return self.log.read_bytes()[self._log_start :].decode(errors="replace")

    def wait_for_output(self, pattern, seconds=PATIENCE_SECONDS):
        def found():
            alive = self.process.poll() is None
            match = re.search(pattern, self.output())
            assert match or alive, self.output()
            return match

        return eventually(found, seconds)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        """SIGKILL for it and all that it started."""
        if self.process.poll() is None:
            for member in [psutil.Process(self.process.pid), *self.descendants()]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        self.process.wait()

    def stop(self):
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE_SECONDS)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Serve(Process):
    """`sketch-oracle serve`. Keyword arguments become SKETCH_ORACLE_ variables.

    `oracle` is the public client on it, and `http` a plain one.
    """

    def __init__(self, folder, *flags, executable=COMMAND, prefix=(), **settings):
        self.data_dir = Path(folder) / "data"
        self.url = f"http://127.0.0.1:{(port := free_port())}"
        if "--no-worker" not in flags:
            settings.setdefault("write_wait", 300)  # so that a busy machine turns no 200 into a 202
        command = [
            *prefix,
            executable,
            "serve",
            "--port",
            port,
            "--data-dir",
            self.data_dir,
            *flags,
        ]
        super().__init__(command, Path(folder) / "serve.log", clean_environment(**settings))
        key = settings.get("api_key")
        self.oracle = sketch_oracle.Client(self.url, key, timeout=PATIENCE_SECONDS)
        self.http = raw_http(self.url, key)

    def wait_until_ready(self):
        self.wait_for_output("Sketch Oracle is ready")

    def children(self, role):
        """The live processes of one role: "api", "worker" or "server"."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                words = child.cmdline()
                if role in words[-3:] or (role == "server" and "valkey" in "".join(words[:1])):
                    found.append(child)
        return found

    def stop(self):
        self.oracle.close()
        self.http.close()
        return super().stop()


class Starting(Serve):
    """A `serve` that listens, and need not be ready."""

    def wait_until_ready(self):
        self.wait_for_output("Starting")


class Uvicorn(Process):
    """`uvicorn app.main:app`, as a user's own ASGI server would run it."""

    def __init__(self, log, *flags, variables=(), **settings):
        self.url = f"http://127.0.0.1:{(port := free_port())}"
        command = [sys.executable, "-m", "uvicorn", "app.main:app", "--port", port, *flags]
        self.http = raw_http(self.url)
        super().__init__(command, log, clean_environment(**settings) | dict(variables))

    def wait_until_ready(self):
        def ready():
            assert self.process.poll() is None, self.output()
            with suppress(httpx.TransportError):
                return self.http.get("/readyz").is_success

        eventually(ready)

    def stop(self):
        self.http.close()
        return super().stop()


class Worker(Process):
    def __init__(self, log, redis_url):
        super().__init__([COMMAND, "worker"], log, clean_environment(redis_url=redis_url))

    def wait_until_ready(self):
        self.wait_for_output("Worker started")
