"""The commands of docker-compose.yml, run as processes on loopback."""

import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import yaml

from benchmarks.harness.processes import (
    COMMAND,
    Process,
    clean_environment,
    eventually,
    free_port,
    raw_http,
)
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, ok

COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def is_healthy(name, environment):
    _, _, *arguments = SERVICES[name]["healthcheck"]["test"]
    check = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
    return check.returncode == 0


def test_the_services_work_together_and_their_health_checks_can_fail(redis_binary, tmp_path):
    _, *flags = SERVICES["redis"]["command"]
    options = dict(zip((flag.removeprefix("--") for flag in flags[::2]), flags[1::2], strict=True))
    # The keys' variables are left unset, which Compose turns into empty text.
    given = {
        name: "" if "${" in text else text for name, text in SERVICES["api"]["environment"].items()
    }
    with ExitStack() as stack:
        server = stack.enter_context(RedisServer(tmp_path, redis_binary, **options))
        port = free_port()
        environment = given | clean_environment(redis_url=server.url, port=port, write_wait=300)
        assert not is_healthy("api", environment)
        for name, ready in (("worker", "Worker started"), ("api", "is ready")):
            command = [COMMAND, *SERVICES[name]["command"]]
            process = stack.enter_context(Process(command, tmp_path / f"{name}.log", environment))
            process.wait_for_output(ready)
            eventually(partial(is_healthy, name, environment))
        with raw_http(f"http://127.0.0.1:{port}") as http:
            assert ok(Remote.create(http).try_item("a"))["status"] == "ready"
        assert "warning" not in process.output()
        server.kill()
        assert not is_healthy("worker", environment)
