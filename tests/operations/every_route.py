"""Every route of the OpenAPI document, in many spellings, on a service of the test's own.

Run as a script, with {root path: port} as JSON, it is that service: one uvicorn for each root.
"""

import asyncio
import http.client
import json
import sys
from contextlib import closing
from typing import NamedTuple


class Route(NamedTuple):
    """With the document's examples filled in, so that it is a request that would succeed."""

    method: str
    path: str
    body: str | None


def of(document):
    def route(method, path, operation):
        for parameter in operation.get("parameters", ()):
            if parameter["in"] == "path":
                path = path.replace(f"{{{parameter['name']}}}", _example(parameter))
        content = operation.get("requestBody", {}).get("content", {})
        body = next(map(_example, content.values()), None)
        return Route(method.upper(), path, json.dumps(body) if isinstance(body, dict) else body)

    return [
        route(method, path, operation)
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    ]


def _example(described):
    if "example" in described:
        return described["example"]
    return next((each["value"] for each in described.get("examples", {}).values()), None)


def _spellings(path, root):
    """The path as it is, less the root and after it; and each with one slash spelt otherwise."""
    for base in dict.fromkeys([path, path.removeprefix(root) or path, root + path]):
        yield from (base + "/", "/explorer/.." + base)
        for at in (at for at, character in enumerate(base) if character == "/"):
            for slash in ("//", "%2F" if at else "/%2F"):
                yield base[:at] + slash + base[at + 1 :]
        yield base


def replies(port, root, routes, key):
    """The route, its spelling, the status and the body. httpx would tidy the spellings up."""
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=600)) as line:
        for route in routes:
            for path in _spellings(route.path, root):
                line.request(route.method, path, route.body, headers)
                response = line.getresponse()
                yield route, path, response.status, response.read()


async def _serve(ports):
    import uvicorn

    from app.main import app

    async with app.router.lifespan_context(app):
        options = {"lifespan": "off", "access_log": False, "timeout_keep_alive": 600}
        servers = [
            uvicorn.Server(uvicorn.Config(app, port=port, root_path=root, **options))
            for root, port in ports.items()
        ]
        await app.state.startup.ended.wait()
        serving = asyncio.gather(*(server.serve() for server in servers))
        while not all(server.started for server in servers):
            await asyncio.sleep(0.05)
        print("Listening", flush=True)
        await serving


if __name__ == "__main__":
    asyncio.run(_serve(json.loads(sys.argv[1])))
