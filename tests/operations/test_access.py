import json

import httpx
import pytest

from benchmarks.harness.processes import Serve, failure_of
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant, ok, problem

FULL, READ_ONLY, PASSWORD = "full-s3cret", "read-s3cret", "redis-s3cret"
EXAMPLE = "/v1/collections/example"
WRITES = [
    ("PUT", "/v1/collections/value"),
    ("DELETE", EXAMPLE),
    ("DELETE", f"{EXAMPLE}/items/value"),
    ("POST", f"{EXAMPLE}/items"),
    ("POST", f"{EXAMPLE}/observations"),
    ("POST", f"{EXAMPLE}/import"),
]
READS = [
    ("GET", EXAMPLE),
    ("GET", f"{EXAMPLE}/export"),
    ("POST", f"{EXAMPLE}/best_set"),
    ("GET", "/metrics"),
]


@pytest.fixture(scope="module")
def guarded(redis_binary, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with RedisServer(folder, redis_binary, requirepass=PASSWORD) as server:
        url = f"redis://:{PASSWORD}@127.0.0.1:{server.port}"
        with Serve(
            folder, "--example", redis_url=url, api_key=FULL, read_only_key=READ_ONLY
        ) as running:
            running.redis = server
            yield running


def send(service, method, path, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return httpx.request(
        method, service.url + path, json={"k": 1}, headers=headers, trust_env=False
    )


@pytest.mark.parametrize("header", [{}, {"authorization": "Bearer wrong"}, {"authorization": FULL}])
def test_strangers_get_only_the_pages(guarded, header):
    for method, path in WRITES + READS:
        problem(send(guarded, method, path, **header), 401, "unauthorized")
    for path in ("/", "/docs", "/openapi.json", "/healthz", "/readyz"):
        assert send(guarded, "GET", path, **header).status_code == 200


def test_the_read_only_key_only_reads(guarded):
    key = f"Bearer {READ_ONLY}"
    for method, path in WRITES:
        problem(send(guarded, method, path, authorization=key), 403, "forbidden")
    for method, path in READS:
        assert send(guarded, method, path, authorization=key).status_code == 200
    assert Remote.create(guarded.http).register(constant("a", 1))["status"] == "ready"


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
    for method, path in WRITES + READS:
        response = send(service, method, path, **headers)
        problem(response, 403, "forbidden")
        assert "access-control-allow-origin" not in response.headers


def test_with_no_key_its_own_pages_may(service):
    ok(
        send(
            service, "POST", f"{EXAMPLE}/best_set", origin=service.url, sec_fetch_site="same-origin"
        )
    )


def test_listening_beyond_loopback_needs_a_key(tmp_path):
    error = failure_of("serve", "--host", "0.0.0.0", "--port", "0", "--data-dir", tmp_path)
    assert "--allow-no-key" in error
