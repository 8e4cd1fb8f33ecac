"""With --min-replicas 1, no acknowledged write is lost when a replica takes over."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.harness import redis_servers
from benchmarks.harness.processes import Serve, eventually
from tests.harness.client import Remote, ok, problem
from tests.harness.ledger import Ledger


def cut_off_replica(primary):
    """On loopback a replica is hardly ever behind, so this makes it miss the writes that follow."""
    primary.client.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
    primary.client.client_kill_filter(_type="replica")


def let_replica_return(primary):
    primary.client.execute_command("ACL", "SETUSER", "default", "+@all")


@pytest.mark.parametrize("deployment", [redis_servers.sentinel, redis_servers.replicated_cluster])
def test_failovers_lose_no_write_and_count_none_twice(redis_binary, tmp_path, deployment, request):
    with (
        deployment(tmp_path, redis_binary) as pair,
        Serve(tmp_path, "--no-access-log", redis_url=pair.url, min_replicas=1) as service,
    ):
        with Ledger([service]) as ledger:
            for number in range(request.config.option.failovers):
                ledger.wait_for_writes(20)
                primary, replica = pair.settled()
                by_sigkill, with_lag = number % 2 == 0, number % 4 in (0, 3)
                if with_lag:
                    cut_off_replica(primary)
                    time.sleep(0.3)
                if by_sigkill:
                    primary.kill()
                    eventually(replica.is_primary)
                    primary.start()
                else:
                    primary.process.send_signal(signal.SIGSTOP)
                    eventually(replica.is_primary)
                    primary.process.send_signal(signal.SIGCONT)
                let_replica_return(primary)
            ledger.wait_for_writes(20)
        ledger.check()
        print(f"\n{number + 1} failovers. Acknowledged: {dict(ledger.acknowledged)}")


def test_the_repeat_of_a_write_waits_for_the_replicas_again(tmp_path):
    """On the embedded server's binary, where WAIT ignores what other lines wrote."""
    binary = redis_servers.server_binary(system=False)
    with (
        redis_servers.sentinel(tmp_path, binary, down_after_ms=600_000) as pair,
        Serve(tmp_path, redis_url=pair.url, min_replicas=1) as service,
        ThreadPoolExecutor(8) as threads,
    ):
        collection, doomed = Remote.create(service.http), Remote.create(service.http)
        ok(collection.try_item("gone"))
        writes = {
            "observe": lambda: collection.observe({"id": "a", "samples": [1]}, key="once"),
            "register": lambda: collection.try_item("b"),
            "create": lambda: service.http.put("/v1/collections/new"),
            "delete": lambda: service.http.delete(collection.item_path("gone")),
            "drop": lambda: service.http.delete(doomed.path),
        }

        def statuses():
            sent = {name: threads.submit(write) for name, write in writes.items()}
            return {name: reply.result().status_code for name, reply in sent.items()}

        primary, replica = pair.settled()
        replica.process.send_signal(signal.SIGSTOP)
        assert statuses() == dict.fromkeys(writes, 503)
        primary.client.client_kill_filter(_type="normal")  # so that the repeats take new lines
        assert statuses() == dict.fromkeys(writes, 503)
        assert "0 replicas" in problem(writes["observe"](), 503, "store_unavailable")
        replica.process.send_signal(signal.SIGCONT)
        done = dict.fromkeys(writes, 200) | {"delete": 404, "drop": 404}
        eventually(lambda: statuses() == done)
        assert service.oracle.collection(collection.name).item("a").sample_count == 1
