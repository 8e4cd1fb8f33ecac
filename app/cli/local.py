"""The service that `sketch_oracle.local()` starts. It lasts no longer than its parent."""

import os
import signal
import sys
import tempfile
import threading
import time

from app.cli.main import cli
from app.settings import PREFIX

_WATCH_SECONDS = 0.2


def _stop_when_orphaned(parent: int) -> None:
    # A pipe would not do: the parent's forks keep it open.
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    """The argument is the parent's process id."""
    threading.Thread(target=_stop_when_orphaned, args=[int(sys.argv[1])], daemon=True).start()
    # The folder is made here, so that it is removed even if the parent is killed.
    with tempfile.TemporaryDirectory(prefix="sketch-oracle-") as folder:
        os.environ.setdefault(f"{PREFIX}DATA_DIR", folder)
        cli(["serve", "--port", "0", "--no-access-log"], prog_name="sketch-oracle")
