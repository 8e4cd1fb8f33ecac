"""What a request's path means. Access, the query shortcut and routing all use this reading."""

from starlette.types import Scope


def route_path(scope: Scope) -> str:
    """The path below the root path, as Starlette's router reads it."""
    path, root = scope["path"], scope.get("root_path")
    if root and (path == root or path.startswith(root + "/")):
        return path[len(root) :]
    return path
