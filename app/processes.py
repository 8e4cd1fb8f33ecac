"""How the service starts another process of its own."""

import sys


def python_command(target: str, *arguments: str) -> list[str]:
    """The command that calls `target`, such as "app.cli.child:main", in a new process.

    The function finds the arguments in `sys.argv[1:]`. -P keeps files in the working directory
    from being imported in place of our dependencies.
    """
    return [sys.executable, "-P", "-m", "sketch_oracle_launcher", target, *arguments]
