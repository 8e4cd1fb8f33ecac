"""The commands that change a collection, and those that show it."""

import json

import pytest

from tests.harness.client import Remote, ids, ok

STOCK = "item,value,stock,lang\ntea,4,3,de\ncake,6,0,de\nbun,5,1,en\n"
THIN = "item,value\n" + "".join(f"item-{n % 20},{n % 7}\n" for n in range(60))


@pytest.fixture
def shop(service, name):
    made = Remote(service.http, name)
    ok(made.load(STOCK, create=True, attribute_columns="stock,lang"))
    return made


def test_a_dry_run_shows_roles_and_items_and_stores_nothing(terminal, service, name):
    out = terminal.output("load", name, "-", "--dry-run", "--attribute-columns=stock", stdin=STOCK)
    rows = [line.split() for line in out.splitlines()]
    assert ["stock", "attribute", "3,", "0,", "1"] in rows
    assert ["cake", "1", "6", "1", "stock=0"] in rows
    assert "Nothing was stored." in out
    assert service.http.get(f"/v1/collections/{name}").status_code == 404


def test_several_files_replace_a_collection(terminal, shop, tmp_path):
    (tmp_path / "a.csv").write_text("item,value\ntea,1\n")
    (tmp_path / "b.csv").write_text("item,value\ntea,2\nscone,3\n")
    out = terminal.output("load", shop.name, *sorted(tmp_path.iterdir()), "--mode", "replace")
    assert "Items: 1 new, 1 replaced, 2 removed." in out
    assert shop.item("tea")["mean"] == 1.5


def test_thin_items_name_the_flag_that_then_works(terminal, service, name):
    assert "Add --learn" in terminal.output("load", name, "-", stdin=THIN)
    assert "Add --learn" not in terminal.output("load", name, "-", "--learn", stdin=THIN)
    terminal.output("configure", name, "--half-life", "14d")
    learning = ok(service.http.get(f"/v1/collections/{name}"))["learning"]
    assert (learning["prior"], learning["half_life"]) == ("auto", "14d")
    flags = ["-k", 2, "--explore", "user-1", "--draws", 20, "--confidence", 0.9]
    out = terminal.output("best-set", name, *flags)
    assert out.split()[:4] == ["#", "item", "gain", "probability"]
    assert "plausibly lies between" in out
    terminal.output("configure", name, "--no-learn")
    assert "learning" not in ok(service.http.get(f"/v1/collections/{name}"))


def test_items_are_updated_listed_deleted_and_dropped(terminal, shop):
    terminal.output(
        "update", shop.name, "tea", "--cost", 2, "--attribute=stock=0", "--attribute=lang="
    )
    assert (shop.item("tea")["cost"], shop.item("tea")["attributes"]) == (2, {"stock": 0})
    assert ids(terminal.json("items", shop.name, "--filter", "stock=0", "--sort=-mean")) == [
        "cake",
        "tea",
    ]
    assert "either ids or --filter" in terminal.failure("delete", shop.name)
    assert terminal.output("delete", shop.name, "--filter", "stock<1") == "Deleted 2 items.\n"
    assert terminal.output("drop", shop.name) == f'Dropped "{shop.name}", with 1 item.\n'


def test_a_rankers_options_reach_the_service(terminal, shop):
    inline = [{"id": "pie", "samples": [3], "attributes": {"stock": 1, "lang": "fr"}}]
    flags = ["--filter=stock>0", "--quota=lang=fr>=1", "--chance=bun=0.5", "--given=tea=0"]
    reply = terminal.json("best-set", shop.name, "-k", 2, "--inline", json.dumps(inline), *flags)
    assert (sorted(ids(reply)), reply["value"]) == (["bun", "pie"], pytest.approx(4))
    lines = json.dumps(inline[0])
    assert terminal.json("value", "-", "pie", "--inline", "-", stdin=lines)["value"] == 3
    assert (
        'Warning: filter: no item has the attribute "stok"'
        in terminal.run("marginals", shop.name, "--filter", "stok>0")[2]
    )


def test_welfare_shows_each_agents_items(terminal, shop):
    out = terminal.output("welfare", shop.name, "--agent", "web=1", "--agent", "mail=1")
    assert out.endswith("Welfare 11.\n")
