import itertools
import json
import re
import subprocess
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from benchmarks.harness.processes import eventually
from tests.browser.explorer import numbers
from tests.harness.client import Remote, constant, ids, ok

MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD_IDS = [
    MARKUP,
    "r/nfl",
    "a?b#c %2F&+",
    ".",
    "..",
    "W" * 512,
    'it\'s "$(echo no)" `echo no` \\ !',
    " a = b ",
    "__proto__",
    "\u202eשלום 🎲",
]
SHAPES = {
    "constant": {"type": "constant", "value": 7},
    "zero": {"type": "constant", "value": 0},
    "rare": {"type": "bernoulli", "p": 0.0005, "value": 40},
    "narrow": {"type": "poisson", "mean": 1e7},
    "tiny": {"type": "uniform", "low": 0, "high": 1e-9},
    "vast": {"type": "exponential", "mean": 1e90},
    "heavy-pareto": {"type": "pareto", "shape": 1.1, "scale": 1},
    "heavy-lognormal": {"type": "lognormal", "mu": 0, "sigma": 4},
    "heavy-beta": {"type": "beta", "alpha": 0.01, "beta": 50},
}
NARROW = {"width": 390, "height": 844}


def assert_readable(chart):
    """Its ticks ascend without touching, and every coordinate is a number."""
    ticks = chart.locator(".tick text")
    values = numbers(ticks)
    assert len(values) >= 2
    assert values == sorted(set(values))
    boxes = ticks.evaluate_all("ticks => ticks.map(tick => tick.getBoundingClientRect().toJSON())")
    assert all(one["right"] < other["left"] for one, other in itertools.pairwise(boxes))
    assert not re.search("NaN|Infinity|undefined", chart.inner_html())


def test_charts_are_readable_for_hard_shapes_on_a_phone(explorer, page, collection):
    collection.register(*({"id": item, "distribution": spec} for item, spec in SHAPES.items()))
    page.set_viewport_size(NARROW)
    explorer.open(collection)
    chart, logarithmic = explorer.item.get_by_role("img"), page.get_by_label("Log scale")
    for item in SHAPES:
        explorer.choose(item)
        points = len(collection.item(item)["sketch"]["values"])
        expect(explorer.item).to_contain_text(f"Sketch, {points} point")
        assert logarithmic.is_checked() == item.startswith("heavy"), item
        assert_readable(chart)
        logarithmic.click()
        assert_readable(chart)


def test_a_point_is_drawn_at_its_value(explorer, page, stories):
    explorer.open(stories)
    explorer.choose("daily-crossword")
    tick = page.locator(".tick", has_text="20").locator(".axis").get_attribute("x1")
    stems = re.findall(r"M(\d+),\d+v-([\d.]+)", page.locator(".stems").get_attribute("d"))
    (_, at_zero), (across, at_twenty) = stems
    assert int(across) == round(float(tick))
    assert round(float(at_twenty) / float(at_zero), 6) == round(0.22 / 0.78, 6)


def test_an_item_that_failed_says_why(explorer, collection):
    wild = {"id": "wild", "distribution": {"type": "lognormal", "mu": 0, "sigma": 24}}
    collection.register(constant("tame", 1), wild, wait=False)
    eventually(lambda: collection.counts() == {"ready": 1, "pending": 0, "failed": 1})
    explorer.open(collection)
    expect(explorer.page.locator("#collection-facts")).to_contain_text("1 item · 1 failed")
    explorer.choose("wild")
    expect(explorer.item.get_by_role("alert")).to_contain_text(collection.item("wild")["reason"])


def test_any_id_is_text_and_can_be_opened(explorer, page, collection, expected_failures):
    expected_failures.add(404)
    collection.register(
        *(constant(item, 1 + n, group=item) for n, item in enumerate(AWKWARD_IDS)),
    )
    page.set_viewport_size(NARROW)
    explorer.open(collection)
    explorer.ask(k=len(AWKWARD_IDS))
    assert sorted(explorer.picks()) == sorted(AWKWARD_IDS)
    for n, item in enumerate(AWKWARD_IDS):
        explorer.choose(item)
        assert explorer.item.get_by_role("heading").text_content() == item
        facts = explorer.item.locator("dd").all_text_contents()
        assert facts == [f"constant, value {1 + n}", str(1 + n), "1", item]
        assert explorer.overflow() == 0

    page.get_by_role("searchbox").fill("a?b#c %2F&+")
    expect(explorer.listed).to_have_text(["a?b#c %2F&+"])
    page.get_by_role("searchbox").fill(f"{MARKUP}!")
    expect(page.locator("#items")).to_contain_text(f"No id holds “{MARKUP}!”")
    explorer.ask(include=f"{MARKUP}!")
    expect(explorer.answer.get_by_role("alert")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)


def test_the_copied_command_runs_in_a_shell_for_any_id(explorer, collection):
    collection.register(*(constant(item, 1) for item in AWKWARD_IDS))
    explorer.open(collection)
    explorer.ask(
        k=len(AWKWARD_IDS),
        valuation="sum",
        include="\n".join(AWKWARD_IDS),
        scale="\n".join(f"{item} = 2" for item in AWKWARD_IDS),
    )
    command = explorer.copied_command()
    assert "\u202e" not in command
    run = subprocess.run(["sh", "-c", f"{command} --noproxy '*'"], capture_output=True, check=True)
    reply = json.loads(run.stdout)
    assert ids(reply) == explorer.picks()
    assert reply["value"] == explorer.worth() == 2 * len(AWKWARD_IDS)


def test_choosing_another_collection_drops_the_last_ones_constraints(explorer, stories, collection):
    collection.register(constant("only", 1))
    explorer.open(stories)
    explorer.ask(include="letters")
    explorer.page.get_by_label("Collection", exact=True).select_option(collection.name)
    expect(explorer.listed).to_have_text(["only"])
    explorer.settle()
    assert explorer.picks() == ["only"]
    explorer.page.go_back()
    expect(explorer.page.locator("#best tbody button").first).to_have_text("letters")


def test_100_000_items_are_browsed_a_page_at_a_time(explorer, page, service):
    large = Remote.create(service.http)
    rows = "".join(f"item-{n:05},{n}\n" for n in range(100_000))
    ok(service.http.post(f"{large.path}/import?wait=false", content=f"item,value\n{rows}"), 202)
    urls = []
    page.on("request", lambda request: urls.append(urlsplit(request.url)))
    # Opened while they are being sketched, the page catches up by itself.
    page.goto(f"{service.url}/#{large.name}")
    eventually(lambda: large.counts()["ready"] == 100_000, 300)
    expect(page.locator("#collection-facts")).to_contain_text("100,000 items")
    explorer.settle()
    assert explorer.picks()[0] == "item-99999"

    explorer.click("Next")
    expect(explorer.listed.first).to_have_text("item-00012")
    page.get_by_role("searchbox").fill("EM-777")
    expect(explorer.listed.first).to_have_text("item-77700")
    explorer.click("Next")
    expect(explorer.listed.first).to_have_text("item-77712")
    explorer.click("Previous")
    expect(explorer.listed.first).to_have_text("item-77700")
    explorer.choose("item-77707")
    expect(explorer.item).to_contain_text("77,710")

    limits = [int(parse_qs(url.query)["limit"][0]) for url in urls if url.path.endswith("/items")]
    assert sum(limits) < 100
    ok(service.http.delete(large.path))


def test_items_are_sorted_and_filtered(explorer, page, stories):
    explorer.open(stories)
    page.get_by_label("Order").select_option("-mean")
    page.get_by_label("Filter the items").fill("group = sport and cost < 9")
    expect(explorer.listed).to_have_text(["match-report", "transfer-rumour"])
