"""Tests that are too slow for `make test`. They run on the system's redis-server."""

import pytest

from benchmarks.harness import redis_servers


@pytest.fixture(scope="session")
def redis_binary():
    return redis_servers.server_binary(system=True)
