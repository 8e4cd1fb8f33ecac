"""The queries: `value`, `marginal`, `marginals`, `best-set` and `welfare`."""

from typing import Annotated, Any

import typer

import sketch_oracle
from app.cli import answers, flags, rules
from app.cli.connecting import Failure, connected
from app.cli.flags import DEFAULT_URL, AsJson, Document, Filter, Url, Valuation, option, switch

NO_COLLECTION = "-"

Asked = Annotated[
    str, typer.Argument(metavar="COLLECTION", help="Its name, or - for the --inline items alone.")
]
Members = Annotated[
    list[str] | None, typer.Argument(metavar="[ID]...", help="The set. Default: empty.")
]
Scale = Annotated[list[str] | None, option("Multiply an item's value. Repeatable.", "ID=FACTOR")]
Chance = Annotated[
    list[str] | None, option("The chance that an item is worth anything. Repeatable.", "ID=P")
]
Given = Annotated[
    list[str] | None, option("What an item was worth to this user. Repeatable.", "ID=VALUE")
]
Inline = Annotated[
    str | None, option("Items for this query alone: JSON, or a file of it.", "ITEMS")
]
Candidates = Annotated[list[str] | None, option("Choose only among these.", "IDS")]
Confidence = Annotated[
    float | None, option("Such as 0.9: show where the true worth plausibly lies.", "LEVEL")
]
Certify = Annotated[bool, switch("certify", "Bound the value of the best answer.")]
SkipMissing = Annotated[bool, switch("skip-missing", "Leave out ids that are not ready.")]
MinRevision = Annotated[int | None, option("Wait briefly for this write to be visible.")]


def value(
    context: typer.Context,
    collection: Asked,
    items: Annotated[list[str], typer.Argument(metavar="ID...", help="The set.")],
    confidence: Confidence = None,
    valuation: Valuation = None,
    scale: Scale = None,
    chance: Chance = None,
    given: Given = None,
    inline: Inline = None,
    skip_missing: SkipMissing = False,
    min_revision: MinRevision = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show what a set of items is worth."""
    with connected(context) as client:
        _ask(client, context, "value", items=items, confidence=confidence)


def marginal(
    context: typer.Context,
    collection: Asked,
    item: Annotated[str, option("The item to add.", "ID")],
    items: Members = None,
    confidence: Confidence = None,
    valuation: Valuation = None,
    scale: Scale = None,
    chance: Chance = None,
    given: Given = None,
    inline: Inline = None,
    skip_missing: SkipMissing = False,
    min_revision: MinRevision = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Show what one item adds to a set."""
    with connected(context) as client:
        _ask(client, context, "marginal", items=items or [], item=item, confidence=confidence)


def marginals(
    context: typer.Context,
    collection: Asked,
    items: Members = None,
    limit: Annotated[int, typer.Option(help="List at most this many.")] = 20,
    candidates: Candidates = None,
    filter: Filter = None,
    valuation: Valuation = None,
    scale: Scale = None,
    chance: Chance = None,
    given: Given = None,
    inline: Inline = None,
    skip_missing: SkipMissing = False,
    min_revision: MinRevision = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Rank items by what each adds to a set."""
    with connected(context) as client:
        _ask(client, context, "marginals", items=items or [], limit=limit)


def best_set(
    context: typer.Context,
    collection: Asked,
    k: Annotated[int, typer.Option("--k", "-k", help="How many items to choose.")],
    candidates: Candidates = None,
    exclude: Annotated[list[str] | None, option("Never choose these.", "IDS")] = None,
    include: Annotated[list[str] | None, option("Always choose these.", "IDS")] = None,
    filter: Filter = None,
    budget: Annotated[float | None, option("The most that the items may cost.")] = None,
    max_per_group: Annotated[
        list[str] | None, option("A cap for every group, or for those named.", "N|GROUP=N")
    ] = None,
    quota: Annotated[
        list[str] | None, option("Such as 'author<=1' or 'section=news>=2'. Repeatable.", "RULE")
    ] = None,
    explore: Annotated[
        str | None, option("Pick on one draw of what each item might be.", "SEED")
    ] = None,
    draws: Annotated[
        int | None, option("With --explore: estimate each pick's probability from this many.")
    ] = None,
    optimizer: Annotated[
        str | None, option("greedy (default), local_search, exact or test_score.", "NAME")
    ] = None,
    time_limit_ms: Annotated[
        float | None, option("How long local_search and exact may search.")
    ] = None,
    certify: Certify = False,
    confidence: Confidence = None,
    valuation: Valuation = None,
    scale: Scale = None,
    chance: Chance = None,
    given: Given = None,
    inline: Inline = None,
    skip_missing: SkipMissing = False,
    min_revision: MinRevision = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Choose the best set of k items.

    IDS is one id, or several with commas between them. Those flags may also be repeated.
    """
    with connected(context) as client:
        if draws is not None and explore is None:
            raise Failure("--draws goes with --explore. Give a seed too.")
        drawn = {} if draws is None else {"draws": draws}
        _ask(
            client,
            context,
            "best_set",
            k=k,
            budget=budget,
            max_per_group=_caps(max_per_group),
            quotas=rules.quotas_of(quota),
            explore=None if explore is None else {"seed": explore, **drawn},
            optimizer=optimizer,
            time_limit_ms=time_limit_ms,
            certify=certify,
            confidence=confidence,
        )


def welfare(
    context: typer.Context,
    collection: Asked,
    agent: Annotated[list[str], option("An agent, and how many it takes. Repeatable.", "ID=K")],
    candidates: Candidates = None,
    filter: Filter = None,
    certify: Certify = False,
    valuation: Valuation = None,
    scale: Scale = None,
    chance: Chance = None,
    given: Given = None,
    inline: Inline = None,
    skip_missing: SkipMissing = False,
    min_revision: MinRevision = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Share items out among agents, so that no two get the same one."""
    with connected(context) as client:
        sizes = flags.numbers_by_name(agent, "--agent") or {}
        agents = [{"id": name, "k": k} for name, k in sizes.items()]
        _ask(client, context, "welfare", agents=agents, certify=certify)


def _ask(client: sketch_oracle.Client, context: typer.Context, kind: str, **fields: Any) -> None:
    """Show the answer to `fields` and the flags that several queries have."""
    given = context.params
    alone = given["collection"] == NO_COLLECTION
    collection = None if alone else client.collection(given["collection"])
    fields |= {
        "valuation": flags.spec(given["valuation"], "--valuation", "type"),
        "inline": flags.items_of(given["inline"], "--inline"),
        "filter": rules.filter_of(given.get("filter")),
        "skip_missing": given["skip_missing"],
        "min_revision": given["min_revision"],
    }
    for name in ("scale", "chance", "given"):
        fields[name] = flags.numbers_by_name(given[name], f"--{name}")
    for name in ("candidates", "exclude", "include"):
        fields[name] = flags.ids_of(collection, given.get(name))
    if collection is not None:
        answer = getattr(collection, kind)(**fields)
    elif fields["inline"] is not None:
        answer = client.query(kind, **fields)
    else:
        raise Failure(f"With {NO_COLLECTION} for the collection, give the items with --inline.")
    answers.show(answer, given["as_json"], given.get("confidence"))


def _caps(texts: list[str] | None) -> int | Document | None:
    if texts and any(text.removeprefix("-").isdecimal() for text in texts):
        if len(texts) > 1:
            raise Failure("--max-per-group: give one number for every group, or only GROUP=N.")
        return int(texts[0])
    return flags.numbers_by_name(texts, "--max-per-group")
