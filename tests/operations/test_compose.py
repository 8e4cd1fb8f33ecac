"""The commands of docker-compose.yml, run as processes on loopback."""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import yaml

from benchmarks.harness.processes import COMMAND, Process, clean_environment, eventually, free_port
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())[
    "services"
]


def is_healthy(name, environment):
    _, _, *arguments = SERVICES[name]["healthcheck"]["test"]
    return (
        subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True
        ).returncode
        == 0
    )


def test_the_services_work_together_and_their_health_checks_can_fail(redis_binary, tmp_path):
    _, *flags = SERVICES["redis"]["command"]
    options = {
        flag.removeprefix("--"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)
    }
    with ExitStack() as stack:
        server, port = (
            stack.enter_context(RedisServer(tmp_path, redis_binary, **options)),
            free_port(),
        )
        # The keys' variables are left unset, which Compose turns into empty text.
        given = {
            name: "" if "${" in text else text
            for name, text in SERVICES["api"]["environment"].items()
        }
        environment = given | clean_environment(redis_url=server.url, port=port, write_wait=300)
        assert not is_healthy("api", environment)
        for name in ("worker", "api"):
            command = [COMMAND, *SERVICES[name]["command"]]
            process = stack.enter_context(Process(command, tmp_path / f"{name}.log", environment))
            eventually(lambda name=name: is_healthy(name, environment), 600)
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False
        ) as http:
            assert Remote.create(http).register(constant("a", 1))["status"] == "ready"
        assert "warning" not in process.output()
        server.kill()
        assert not is_healthy("worker", environment)
