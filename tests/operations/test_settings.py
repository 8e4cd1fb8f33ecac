"""Deployments name these flags and variables, and rely on these defaults. None may change."""

import os
from pathlib import Path

import pytest
from platformdirs import user_data_path
from pydantic import SecretStr
from typer.testing import CliRunner

from app.cli.main import cli
from app.cli.supervisor import Supervisor
from app.settings import PREFIX, Settings
from app.store.connection.url import read_url

# By name: the default, and another value.
SETTINGS = {
    "host": ("127.0.0.1", "localhost"),
    "port": (8000, 0),
    "processes": (1, 3),
    "data_dir": (user_data_path("sketch-oracle"), Path("elsewhere")),
    "redis_url": (None, "unix:///socket"),
    "no_worker": (False, True),
    "example": (False, True),
    "api_key": (None, "full"),
    "read_only_key": (None, "reads"),
    "allow_no_key": (False, True),
    "allowed_hosts": ("", "a.example,b.example"),
    "no_access_log": (False, True),
    "write_wait": (10, 0.5),
    "max_backlog": (2_000_000, 7),
    "min_replicas": (0, 2),
    "collections": ("*", "shop-*,news"),
}
DEFAULTS = {name: default for name, (default, _) in SETTINGS.items()}
OTHERS = {name: other for name, (_, other) in SETTINGS.items()}
KEYS = ("api_key", "read_only_key")  # have no flags, since other users can read a command line


@pytest.fixture
def run(monkeypatch):
    """Runs a command in this process, up to the point where `serve` would start."""
    started = []
    monkeypatch.setattr(Supervisor, "run", lambda self: started.append(self._settings))
    monkeypatch.setattr("app.logs.configure", lambda: None)
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        monkeypatch.delenv(name)

    def run(*words, **variables):
        environment = {PREFIX + name.upper(): str(value) for name, value in variables.items()}
        return CliRunner().invoke(cli, words, env=environment), started

    return run


@pytest.fixture
def settings_of(run):
    def settings_of(*flags, **variables):
        result, started = run("serve", *flags, **variables)
        assert result.exit_code == 0, result.output
        return {
            name: value.get_secret_value() if isinstance(value, SecretStr) else value
            for name, value in started.pop()
        }

    return settings_of


def flag(name, value):
    return f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")


def test_the_defaults(settings_of):
    assert settings_of() == DEFAULTS


def test_each_variable(settings_of):
    assert settings_of(**OTHERS) == OTHERS


def test_each_flag_and_it_outranks_its_variable(settings_of):
    flags = [flag(name, value) for name, value in OTHERS.items() if name not in KEYS]
    keys = {name: OTHERS[name] for name in KEYS}
    assert settings_of(*flags, port=1, processes=2, example=False, **keys) == OTHERS


def test_children_get_the_same_settings(settings_of):
    variables = Settings(**OTHERS).as_environment()
    given = {name.removeprefix(PREFIX).lower(): text for name, text in variables.items()}
    assert settings_of(**given) == OTHERS


def test_the_port_that_kubernetes_sets_for_a_service_of_our_name_is_ignored(settings_of):
    assert settings_of(port="tcp://127.0.0.1:80") == DEFAULTS


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("rediss+sentinel://:s3cret@localhost/oracle?ssl_ca_cert=a", 'option "ssl_ca_cert"'),
        ("redis+sentinel://:s3cret@localhost/oracle?sentinel_user=a", 'option "user"'),
        ("redis+sentinel://:s3cret@localhost/oracle?ssl_ca_certs=a", "need rediss://"),
        ("redis+sentinel://:s3cret@localhost", "cannot be read"),
    ],
)
def test_a_sentinel_url_with_a_mistake_is_refused(url, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_url(url)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("command", "variables", "cause"),
    [
        ("worker", {}, "--redis-url"),
        ("worker", {"redis_url": "mysql://user:s3cret@127.0.0.1"}, "URL cannot be read"),
        ("worker", {"redis_url": "unix://:s3cret@/dev/null?tls=1"}, 'option "tls"'),
        ("serve", {"collections": "shop/*"}, "shop-*,news"),
        ("serve", {"processes": "many"}, "SKETCH_ORACLE_PROCESSES"),
    ],
)
def test_a_bad_setting_gets_one_line(run, command, variables, cause):
    result, _ = run(command, **variables)
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, cause in line, "s3cret" in line) == (1, True, False), line
