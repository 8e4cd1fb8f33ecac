"""What a request's path means. Access, the query shortcut and routing all use this reading."""

from starlette.types import Scope

_COLLECTIONS = "/v1/collections/"


def route_path(scope: Scope) -> str:
    """The path below the root path, as Starlette's router reads it."""
    path, root = scope["path"], scope.get("root_path")
    if root and (path == root or path.startswith(root + "/")):
        return path[len(root) :]
    return path


def split_collection(path: str) -> tuple[str | None, str]:
    """The collection that a route path names, if any, and what follows it: ("shop", "value")."""
    if not path.startswith(_COLLECTIONS):
        return None, ""
    name, _, rest = path[len(_COLLECTIONS) :].partition("/")
    return name or None, rest
