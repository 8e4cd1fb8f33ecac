"""How the service starts another process of its own."""

import sys

# Sketching, reading a file and evaluating are never as urgent as a query on the same machine.
BACKGROUND_NICENESS = 10


def python_command(target: str, *arguments: str) -> list[str]:
    """The command that calls `target`, such as "app.cli.child:main", in a new process.

    The function finds the arguments in `sys.argv[1:]`. -P keeps files in the working directory
    from being imported in place of our dependencies.

    The process ignores SIGTERM and SIGINT. systemd and Ctrl-C send those to every process at once,
    and it is for the parent to say when a child is no longer needed.
    """
    return [sys.executable, "-P", "-m", "sketch_oracle_launcher", "--child", target, *arguments]
