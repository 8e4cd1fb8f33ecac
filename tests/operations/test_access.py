import json
import sys

import pytest

from benchmarks.harness.processes import (
    Process,
    Serve,
    clean_environment,
    failure_of,
    free_port,
    raw_http,
)
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import constant, exported, new_collection, ok, problem
from tests.operations import every_route

FULL, READ_ONLY, PASSWORD = "full-s3cret", "read-s3cret", "redis-s3cret"
EXAMPLE = "/v1/collections/example"
QUESTIONS = "value best_set marginal marginals welfare batch query evaluate".split()  # noqa: SIM905
SOME_ROUTES = [("GET", EXAMPLE), ("POST", f"{EXAMPLE}/best_set"), ("DELETE", EXAMPLE)]


@pytest.fixture(scope="module")
def guarded(redis_binary, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with RedisServer(folder, redis_binary, requirepass=PASSWORD) as server:
        url = f"redis://:{PASSWORD}@127.0.0.1:{server.port}"
        flags = ("--example", "--collections", "example*, a*")
        with Serve(folder, *flags, redis_url=url, api_key=FULL, read_only_key=READ_ONLY) as running:
            running.redis, running.redis_url = server, url
            yield running


def send(service, method, path, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with raw_http(service.url) as http:
        return http.request(method, path, json={"k": 1}, headers=headers)


@pytest.mark.parametrize("header", [{}, {"authorization": "Bearer wrong"}, {"authorization": FULL}])
def test_strangers_get_only_the_pages(guarded, header):
    for method, path in [*SOME_ROUTES, ("GET", "/metrics"), ("GET", "/a-route-of-tomorrow")]:
        problem(send(guarded, method, path, **header), 401, "unauthorized")
    pages = ("/", "/explorer/main.js", "/docs", "/static-offline-docs/swagger-ui.css")
    for path in (*pages, "/openapi.json", "/healthz", "/readyz"):
        assert send(guarded, "GET", path, **header).status_code == 200


@pytest.fixture(scope="module")
def routes(guarded):
    return every_route.of(ok(guarded.http.get("/openapi.json")))


@pytest.fixture(scope="module")
def ports(guarded, tmp_path_factory):
    """By root path: where uvicorn serves the same data under it."""
    ports = {root: free_port() for root in ("", "/oracle", "/v1", "/v1/collections")}
    command = [sys.executable, every_route.__file__, json.dumps(ports)]
    environment = clean_environment(
        redis_url=guarded.redis_url, api_key=FULL, read_only_key=READ_ONLY, no_access_log=True
    )
    with Process(command, tmp_path_factory.mktemp("roots") / "log", environment) as process:
        process.wait_for_output("Listening")
        yield ports


def test_under_any_root_path_and_spelling_no_key_gets_no_data(ports, routes):
    for root, port in ports.items():
        for route, path, status, body in every_route.replies(port, root, routes, key=None):
            if route.path in ("/healthz", "/readyz") and status == 200:
                assert json.loads(body) == {"status": "ok"}
            else:
                assert status == 401, (root, route.method, path, body)


def test_under_any_root_path_and_spelling_the_read_only_key_only_reads(guarded, ports, routes):
    def state():
        return guarded.oracle.collections(), exported(guarded.oracle.collection("example"))

    before = state()
    reads = [r for r in routes if r.method == "GET" or r.path.rpartition("/")[2] in QUESTIONS]
    writes = [route for route in routes if route not in reads]
    for root, port in ports.items():
        for route, path, status, body in every_route.replies(port, root, writes, READ_ONLY):
            assert status == 403, (root, route.method, path, body)
        for route in reads:
            # Its spellings are tried up to the first that is answered, since evaluate is slow.
            replies = every_route.replies(port, root, [route], READ_ONLY)
            assert any(status == 200 for _, _, status, _ in replies), (root, route)
    assert state() == before
    assert new_collection(guarded, "a-shop").register_items([constant("a", 1)]).status == "ready"


def test_a_collection_that_is_not_served_here_gets_421_on_every_route(guarded, routes):
    own = [route for route in routes if route.path.startswith(EXAMPLE)]
    assert len(own) > 10
    for route in own:
        path = route.path.replace("example", "elsewhere", 1)
        response = guarded.http.request(route.method, path, content=route.body)
        assert "elsewhere" in problem(response, 421, "not_served_here")


def test_logs_are_json_with_request_ids_and_no_secret(guarded):
    send(guarded, "GET", f"{EXAMPLE}?key={FULL}", authorization=f"Bearer {READ_ONLY}")
    guarded.redis.kill()
    guarded.wait_for_output("answered from memory")
    guarded.redis.start()
    guarded.wait_for_output("Following Redis again")
    response = guarded.http.get("/v1/collections/a%0A%1Bb", headers={"X-Request-Id": "page-17"})
    assert response.headers["x-request-id"] == "page-17"
    line = guarded.wait_for_output('.*"page-17".*\n').group()
    assert json.loads(line)["status"] == 404
    assert "/readyz" not in guarded.output()  # although `serve` asked it while starting
    assert "s3cret" not in guarded.output()
    assert "\x1b" not in guarded.output()
    assert not any("s3cret" in "".join(child.cmdline()) for child in guarded.descendants())


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://elsewhere.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:1"},
        {"sec_fetch_site": "cross-site"},
        {"host": "rebound.example", "origin": "http://rebound.example"},
    ],
)
def test_with_no_key_other_origins_can_neither_read_nor_write(service, headers):
    for method, path in SOME_ROUTES:
        response = send(service, method, path, **headers)
        problem(response, 403, "forbidden")
        assert "access-control-allow-origin" not in response.headers


def test_with_no_key_its_own_pages_may(service):
    headers = {"origin": service.url, "sec_fetch_site": "same-origin"}
    ok(send(service, "POST", f"{EXAMPLE}/best_set", **headers))


def test_listening_beyond_loopback_needs_a_key(tmp_path):
    error = failure_of("serve", "--host", "0.0.0.0", "--port", "0", "--data-dir", tmp_path)
    assert "--allow-no-key" in error
