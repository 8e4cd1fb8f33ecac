"""`evaluate`: what the best set delivers on samples that did not choose it."""

from typing import Annotated, Any

import typer

from app.cli import flags, output
from app.cli.connecting import connected, in_flags
from app.cli.flags import DEFAULT_URL, AsJson, CollectionName, Url, Valuation, option
from app.cli.learning import Absent, HalfLife, Learn, Prior, Segments, learning_of
from app.cli.progress import progress_bar

_STEPS = 1_000
_CHOICES = {
    "best_set": "best set",
    "unlearned": "best set, samples taken as the truth",
    "best_means": "best means",
}


def evaluate(
    context: typer.Context,
    collection: CollectionName,
    k: Annotated[int, typer.Option("--k", "-k", help="How many items to choose.")] = 10,
    valuation: Valuation = None,
    split: Annotated[
        str | None, option("Hold out samples at random (default), or the newest.", "random|time")
    ] = None,
    repeats: Annotated[int | None, option("How many splits to average over.")] = None,
    learn: Learn = False,
    prior: Prior = None,
    half_life: HalfLife = None,
    segments: Segments = None,
    absent: Absent = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Choose on part of the samples, and score on the rest. Nothing is changed.

    The learning flags try other settings than the collection's.
    """
    with connected(context) as client, progress_bar() as bar:
        target = client.collection(collection)
        learning = learning_of(context)
        fields: dict[str, Any] = {
            "valuation": flags.spec(valuation, "--valuation", "type"),
            "split": split,
            "repeats": repeats,
            "learning": None if learning is None else (target.describe().learning or {}) | learning,
        }
        result = target.evaluate(
            k,
            on_progress=lambda share: bar.show("Evaluating", int(share * _STEPS), _STEPS),
            **fields,
        )
    if as_json:
        output.print_json(result.to_dict())
        return
    rows = [
        [label, output.number(outcome.claimed), output.number(outcome.delivered)]
        for name, label in _CHOICES.items()
        if (outcome := getattr(result, name))
    ]
    if rows:
        numeric = ["claimed", "delivered"]
        output.print_table(["choice", *numeric], rows, numeric)
    output.say(in_flags(context, result.summary))
