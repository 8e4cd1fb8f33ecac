"""Moved to benchmarks/harness."""

from benchmarks.harness.processes import (  # noqa: F401
    COMMAND,
    Process,
    Serve,
    Worker,
    clean_environment,
    eventually,
    failure_of,
    free_port,
)
