"""A command's client, and its failures as one line each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import typer

import sketch_oracle
from app.cli import output

_KEY_VARIABLES = ("SKETCH_ORACLE_API_KEY", "SKETCH_ORACLE_READ_ONLY_KEY")
# A person is waiting, and can try again.
_RETRIES = 2


class Failure(Exception):
    """The command cannot go on. The message says why, and what to do."""


@contextmanager
def connected(context: typer.Context) -> Iterator[sketch_oracle.Client]:
    """A client for the command's --url. A failure inside ends the command with status 1."""
    variable = next((name for name in _KEY_VARIABLES if os.environ.get(name, "").strip()), None)
    key = os.environ[variable] if variable else None
    try:
        with sketch_oracle.Client(context.params["url"], key, retries=_RETRIES) as client:
            yield client
    except Failure as failure:
        output.warn(f"Error: {failure}")
        raise typer.Exit(1) from None
    except sketch_oracle.Error as error:
        output.warn(f"Error: {in_flags(context, _advised(error, variable))}")
        raise typer.Exit(1) from None


def _advised(error: sketch_oracle.Error, key_variable: str | None) -> str:
    """The error's message, with advice for the terminal where its own is for programs."""
    match error:
        case sketch_oracle.Unauthorized() if key_variable:
            return f"The service does not accept the key in {key_variable}. Correct it."
        case sketch_oracle.Unauthorized():
            return f"The service needs a key. Set {' or '.join(_KEY_VARIABLES)}."
        case sketch_oracle.UnknownCollection():
            fact = str(error).partition(". ")[0].rstrip(".")
            return f"{fact}. `sketch-oracle collections` lists them, and `load` makes one."
        case sketch_oracle.Unreachable():
            return f"{error} Start the service with `sketch-oracle serve`, or pass --url."
    return str(error).replace("api_key:", f"{key_variable}:", error.status is None)


def in_flags(context: typer.Context, message: str) -> str:
    """A message of the service, in terms of this command's flags."""
    flags = (flag for parameter in context.command.params for flag in parameter.opts)
    return output.as_flags(message, {f[2:].replace("-", "_") for f in flags if f.startswith("--")})
