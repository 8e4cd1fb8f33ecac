"""What tests need beside the public client: statuses, headers and documents as they are sent."""

import io
from urllib.parse import quote
from uuid import uuid4

from prometheus_client.parser import text_string_to_metric_families


def constant(item, value, **fields):
    return {"id": item, "distribution": {"type": "constant", "value": value}, **fields}


def ids(reply):
    return [pick["id"] for pick in reply["items"]]


def new_collection(service, name=None, **settings):
    """Through the public client."""
    collection = service.oracle.collection(name or uuid4().hex)
    collection.create(**settings)
    return collection


def exported(collection):
    file = io.BytesIO()
    collection.export(file)
    return file.getvalue()


def answers(collection):
    """Replies that depend on every item, less their revisions."""
    replies = [
        collection.marginals(),
        collection.best_set(5),
        collection.best_set(5, budget=4, max_per_group=1),
    ]
    return [reply.to_dict() | {"revision": None} for reply in replies]


def metric(http, name, **labels):
    """The sum of the series that have these labels."""
    return sum(
        sample.value
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status, code):
    """The `detail` of a refusal, once its form is checked."""
    body = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (body["status"], body["code"]) == (status, code)
    assert body["title"]
    assert ("retry-after" in response.headers) == (status in (429, 503))
    return body["detail"]


class Remote:
    """A collection over plain HTTP. Each request is sent once, whole and unchecked."""

    def __init__(self, http, name):
        self.http, self.name, self.path = http, name, f"/v1/collections/{name}"

    @classmethod
    def create(cls, http, name=None, **settings):
        remote = cls(http, name or uuid4().hex)
        ok(http.put(remote.path, json=settings))
        return remote

    def post(self, route, body, **parameters):
        return self.http.post(f"{self.path}/{route}", json=body, params=parameters)

    def try_item(self, item):
        """The response to a write of one item."""
        return self.post("items", {"items": [constant(item, 1)]})

    def register(self, *items, **parameters):
        status = 202 if parameters.get("wait") is False else 200
        return ok(self.post("items", {"items": items}, **parameters), status)

    def observe(self, *items, key=None, **parameters):
        headers = {"Idempotency-Key": key} if key else {}
        path = f"{self.path}/observations"
        return self.http.post(path, json={"items": items}, headers=headers, params=parameters)

    def load(self, file, **parameters):
        return self.http.post(f"{self.path}/import", content=file, params=parameters)

    def export(self):
        return self.http.get(f"{self.path}/export").raise_for_status().content

    def answers(self):
        """Replies that depend on every item, less their revisions."""
        replies = [
            self.ask("marginals", items=[]),
            self.ask("best_set", k=5),
            self.ask("best_set", k=5, budget=4, max_per_group=1),
        ]
        return [reply | {"revision": None} for reply in replies]

    def ask(self, route, **fields):
        return ok(self.post(route, fields))

    def item_path(self, item):
        return f"{self.path}/items/{quote(item, safe='')}"

    def item(self, item):
        return ok(self.http.get(self.item_path(item)))

    def counts(self):
        return ok(self.http.get(self.path))["items"]
