"""`import` and `export`. tests/importing covers the ways in which files are saved."""

import gzip
from uuid import uuid4

import pytest

from app.api.routes.imports import ImportReply
from benchmarks.harness.processes import Serve
from tests.harness.client import Remote, constant, ok, problem

CSV = b"Item,Value,Group\ntea,1,drinks\ntea,3,drinks\ncake,5,food\nbun,NA,food\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_import(collection, pack):
    reply = ok(collection.load(pack(CSV)))
    assert (reply["status"], reply["items"], reply["samples"]) == ("ready", 2, 3)
    assert reply["skipped"]
    assert collection.ask("value", items=["tea"])["value"] == 2
    assert collection.item("cake")["group"] == "food"


@pytest.mark.parametrize("dry_run", [False, True])
def test_the_reply_has_the_documented_fields(collection, dry_run):
    reply = ImportReply.model_validate(ok(collection.load(CSV, dry_run=dry_run)))
    assert [column.role for column in reply.columns] == ["item", "value", "group"]
    assert reply.thin == 2
    assert [item.mean for item in reply.first_items] == ([2, 5] if dry_run else [])


@pytest.mark.parametrize(
    "content_type", ["text/csv", "application/json", "application/x-www-form-urlencoded"]
)
def test_the_content_type_does_not_matter(collection, content_type):
    path, headers = f"{collection.path}/import", {"Content-Type": content_type}
    assert ok(collection.http.post(path, content=CSV, headers=headers))["items"] == 2


def test_a_large_body_is_read_to_its_end(collection):
    rows = b"".join(b"i%d,%d\n" % (row % 7, row % 100) for row in range(200_000))
    assert ok(collection.load(b"item,value\n" + rows))["samples"] == 200_000
    detail = problem(collection.load(b"item,value\n" + rows + b"late,x\n"), 422, "invalid_request")
    assert "200002" in detail.replace(",", "")
    assert sum(collection.counts().values()) == 7


def test_a_refused_file_creates_no_collection(service):
    missing = Remote(service.http, uuid4().hex)
    assert "create=true" in problem(missing.load(CSV), 404, "unknown_collection")
    problem(missing.load(CSV + b"tea,-1,drinks\n", create=True), 422, "invalid_request")
    problem(service.http.get(missing.path), 404, "unknown_collection")
    assert ok(missing.load(CSV, create=True))["items"] == 2


def test_a_form_upload_is_told_how_to_send_the_file(collection):
    response = collection.http.post(f"{collection.path}/import", files={"file": CSV})
    assert "--data-binary" in problem(response, 422, "invalid_request")


def test_an_export_gives_the_same_answers_in_an_empty_service(service, tmp_path):
    original = Remote.create(service.http, valuation={"type": "ces", "r": 2})
    ok(original.load(Remote(service.http, "example").export()))
    original.register(constant(" 007 ", 1e-9, cost=0, group="é"), constant("e\u0301", 1 / 3))
    ok(original.observe({"id": "letters", "samples": [0.1, 1e12], "weights": [7, 1e-12]}))
    with Serve(tmp_path) as empty:
        restored = Remote(empty.http, "restored")
        ok(restored.load(original.export()))
        assert restored.export() == original.export()
        assert restored.answers() == original.answers()


def test_an_export_moves_items_to_other_sketch_settings(service):
    coarse = Remote.create(service.http, sketch={"method": "centroid", "atoms": 4})
    ok(coarse.load(Remote(service.http, "example").export()))
    assert len(coarse.item("viral-clip")["sketch"]["values"]) == 4
