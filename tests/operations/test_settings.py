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
def settings_of(monkeypatch):
    """The settings with which `serve` would start."""
    started = []
    monkeypatch.setattr(Supervisor, "run", lambda self: started.append(self._settings))
    monkeypatch.setattr("app.logs.configure", lambda: None)
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        monkeypatch.delenv(name)

    def settings_of(*flags, **variables):
        environment = {PREFIX + name.upper(): str(value) for name, value in variables.items()}
        result = CliRunner().invoke(cli, ["serve", *flags], env=environment)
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
