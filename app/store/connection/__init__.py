"""One way to talk to a single Redis server, to Sentinel's primary or to a cluster."""

from app.store.connection.calls import BLOCK_MS, Connection
from app.store.connection.checks import check_at_start, check_once

__all__ = ["BLOCK_MS", "Connection", "check_at_start", "check_once"]
