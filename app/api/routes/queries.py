"""POST /v1/collections/{name}/value, and the other queries."""

import re
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from app import limits
from app.api import answers, bodies, replies
from app.api.openapi import Name, json_body
from app.api.paths import route_path
from app.errors import InvalidRequest
from app.queries.requests import QUERIES
from app.specs import parse_json

_PAIR = ["morning-briefing", "daily-crossword"]
_DOCUMENTED: dict[str, tuple[str, type[replies.Reply], dict[str, Any]]] = {
    "value": ("What a set is worth", answers.ValueReply, {"items": _PAIR}),
    "best_set": ("Choose the best set", answers.BestSetReply, {"k": 3, "certify": True}),
    "marginal": (
        "What one item adds to a set",
        answers.MarginalReply,
        {"items": _PAIR, "item": "deep-sea-essay"},
    ),
    "marginals": (
        "Rank items by what they add to a set",
        answers.MarginalsReply,
        {"items": _PAIR, "limit": 5},
    ),
    "welfare": (
        "Share items out among agents",
        answers.WelfareReply,
        {"agents": [{"id": "web", "k": 3}, {"id": "mail", "k": 2, "valuation": {"type": "sum"}}]},
    ),
    "batch": (
        "Several queries, answered from one revision",
        answers.BatchReply,
        {"queries": [{"type": "value", "items": _PAIR}, {"type": "best_set", "k": 2}]},
    ),
}


_PATH = re.compile(f"/v1/collections/([^/]+)/({'|'.join(QUERIES)})")


async def _answer(kind: str, name: str, request: Request) -> Response:
    if request.scope["query_string"]:
        raise InvalidRequest("A query takes no parameters in its URL. Put options in the body.")
    query = parse_json(QUERIES[kind], await bodies.read(request, limits.QUERY_BYTES))
    return replies.json_response(await request.app.state.querying.answer(name, query))


class Shortcut:
    """Answers queries ahead of FastAPI's routing, which costs more than `value` does."""

    def __init__(self, app: ASGIApp, routes: dict[str, BaseRoute]) -> None:
        self._app = app
        self._routes = routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (match := _PATH.fullmatch(route_path(scope))):
            name, kind = match.groups()
            scope["route"] = self._routes[kind]
            response = await _answer(kind, name, Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _endpoint(kind: str) -> Callable[..., Coroutine[Any, Any, Response]]:
    async def answer(name: Name, request: Request) -> Response:
        return await _answer(kind, name, request)

    return answer


def install(app: FastAPI) -> None:
    """The routes themselves are there for the OpenAPI document."""
    routes = {}
    for kind, (summary, reply, sample) in _DOCUMENTED.items():
        app.router.add_api_route(
            f"/v1/collections/{{name}}/{kind}",
            _endpoint(kind),
            methods=["POST"],
            name=kind,
            summary=summary,
            tags=["Queries"],
            response_model=reply,
            openapi_extra=json_body(QUERIES[kind], sample),
        )
        routes[kind] = app.router.routes[-1]
    app.add_middleware(Shortcut, routes=routes)
