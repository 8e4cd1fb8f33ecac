"""`serve` and its children, from start to stop."""

import gzip
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest

from app import example
from benchmarks.harness.processes import Serve, eventually, failure_of, raw_http
from tests.harness.client import Remote, answers, constant, metric, new_collection, ok


def refusal(*arguments, **settings):
    (line,) = failure_of(*arguments, **settings).splitlines()
    return line


def gone(processes):
    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(ended, processes))


def test_after_sigkill_it_gives_the_same_answers_and_sketches_nothing(tmp_path):
    with Serve(tmp_path) as service:
        collection = new_collection(service)
        collection.register_items(example.ITEMS)
        collection.add_observations([{"id": "letters", "samples": [40]}])

        def state():
            return answers(collection), metric(service.http, "sketch_oracle_sketches_total")

        before = state()
        service.kill()
        service.start()
        assert state() == before


@pytest.fixture(scope="module")
def two_processes(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("two"), "--processes", 2) as service:
        new_collection(service, "shop").register_items([constant("a", 1)])
        yield service


def test_the_embedded_server_is_its_owners_alone(two_processes):
    service = two_processes
    (server,) = service.children("server")
    assert not server.net_connections("inet")
    assert stat.S_IMODE((service.data_dir / "store").stat().st_mode) == 0o700
    assert "Another sketch-oracle serve" in refusal("serve", port=0, data_dir=service.data_dir)
    assert service.oracle.collection("shop").register_items([constant("a", 2)]).status == "ready"


def test_metrics_add_up_over_processes(two_processes):
    service = two_processes
    for stopped in service.children("api"):
        stopped.suspend()  # so that the other one takes the connections
        for _ in range(5):
            with raw_http(service.url) as http:
                ok(Remote(http, "shop").post("value", {"items": []}))
        stopped.resume()
    route = "/v1/collections/{name}/value"
    eventually(
        lambda: metric(service.http, "sketch_oracle_request_seconds_count", route=route) == 10
    )
    eventually(lambda: metric(service.http, "sketch_oracle_items", status="ready") == 1)
    assert metric(service.http, "sketch_oracle_replica_lag_seconds") > 0


def test_children_that_die_are_restarted_and_all_end_with_it(tmp_path):
    with Serve(tmp_path) as service:
        collection = Remote.create(service.http)
        for number, role in enumerate(("worker", "api", "server")):
            (child,) = service.children(role)
            child.kill()

            def written(number=number):
                with suppress(httpx.TransportError):
                    return collection.try_item(number).status_code == 200

            eventually(written)
        assert service.oracle.collection(collection.name).describe().items.ready == 3
        children = service.descendants()
        assert len(children) == 3
        service.process.kill()
        eventually(lambda: gone(children))


def test_a_write_finishes_when_every_process_gets_sigterm(tmp_path):
    """As systemd sends it. The body is gzipped, so one more process starts to read it."""
    with Serve(tmp_path) as service, ThreadPoolExecutor(1) as thread:
        collection, children = Remote.create(service.http), service.descendants()
        (api,) = service.children("api")

        def terminate_all():
            with suppress(psutil.NoSuchProcess):
                for process in (psutil.Process(service.process.pid), *service.descendants()):
                    process.terminate()

        def reader_is_running():
            with suppress(psutil.NoSuchProcess):
                readers = [each for each in api.children() if each.cmdline() != api.cmdline()]
                return any(each.memory_info().rss > 25e6 for each in readers)  # past its launcher

        def slow_body():
            body = gzip.compress(b"item,value\na,3\n")
            yield body[:5]
            ok(service.http.get("/healthz"))
            terminate_all()
            eventually(
                lambda: all(line.status != psutil.CONN_LISTEN for line in api.net_connections())
            )
            yield body[5:]

        write = thread.submit(collection.load, slow_body())
        eventually(lambda: write.done() or reader_is_running())
        terminate_all()
        assert ok(write.result())["status"] == "ready"
        assert service.process.wait() == 0
        assert gone(children)


def test_a_taken_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal("serve", data_dir=tmp_path, port=taken.getsockname()[1])


def test_min_replicas_needs_a_redis_of_ones_own(tmp_path):
    assert "needs --redis-url" in refusal("serve", data_dir=tmp_path, port=0, min_replicas=1)
