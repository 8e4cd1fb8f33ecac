"""Moved to benchmarks/harness."""

from benchmarks.harness.redis_servers import RedisServer, cluster, sentinel, server_binary  # noqa: F401
