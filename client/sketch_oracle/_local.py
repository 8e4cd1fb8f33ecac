"""`local`: the real service, for a notebook or a test."""

import os
import re
import subprocess
import sys
import tempfile
import weakref
from importlib.util import find_spec
from typing import IO

from sketch_oracle._client import Client
from sketch_oracle.errors import CannotStart

_LAUNCHER = "sketch_oracle_launcher"
_LOG_BYTES_SHOWN = 2_000


class LocalClient(Client):
    """A client whose service ends when it is closed, or when this process does."""

    def __init__(self, url: str, process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
        super().__init__(url)
        self.pid = process.pid
        # A collection keeps the transport and not the client, and it needs the service too.
        self._stop = weakref.finalize(self._twin._transport, _stop, process, log, os.getpid())

    def close(self) -> None:
        super().close()
        self._stop()


def _stop(process: "subprocess.Popen[bytes]", log: IO[bytes], owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        with process, log:
            process.terminate()


def local(data_dir: str | os.PathLike[str] | None = None, *, example: bool = False) -> LocalClient:
    """Run the service on a free loopback port, and return a client of it once it is ready.

    The data is kept in `data_dir`, or else in a temporary folder that is removed at the end.
    `example` registers the made-up collections. The explorer is at the client's `url`.
    The first start on a machine compiles the engine, which takes some seconds.
    """
    if find_spec(_LAUNCHER) is None:
        raise CannotStart(
            "local() runs the service, and only its client is installed. Install sketch-oracle."
        )
    # Settings meant for another service, such as its Redis, must not reach this one.
    environment = {
        name: text for name, text in os.environ.items() if not name.startswith("SKETCH_ORACLE_")
    }
    if data_dir is not None:
        environment["SKETCH_ORACLE_DATA_DIR"] = os.fspath(data_dir)
    environment["SKETCH_ORACLE_EXAMPLE"] = str(example)
    log = tempfile.TemporaryFile()  # noqa: SIM115
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", _LAUNCHER, "app.cli.local:main", str(os.getpid())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        start_new_session=True,  # Interrupting a notebook's cell must not stop it.
    )
    try:
        assert process.stdout is not None
        for line in process.stdout:
            if found := re.search(rb"Explorer +(http://\S+)/", line):
                return LocalClient(found[1].decode(), process, log)
        process.wait()
        log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_BYTES_SHOWN))
        raise CannotStart(f"The service did not start. {log.read().decode(errors='replace')}")
    except BaseException:
        _stop(process, log, os.getpid())
        raise
