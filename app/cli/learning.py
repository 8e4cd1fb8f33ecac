"""The flags that stand for a collection's `learning` setting."""

from typing import Annotated

import typer

from app.cli.flags import Document, option, parsed_json, switch

Learn = Annotated[bool, switch("learn", "Learn what items are likely to be, from all of them.")]
Prior = Annotated[str | None, option("auto (as --learn), none, or JSON.", "PRIOR")]
HalfLife = Annotated[str | None, option("Such as 14d: older samples count less.", "DURATION")]
Segments = Annotated[
    str | None, option("Sort the scenarios into kinds: auto, or the most to use.", "auto|N")
]
Absent = Annotated[
    str | None, option("What it means that a scenario lacks an item.", "zero|unknown")
]


def learning_of(context: typer.Context) -> Document | None:
    """The fields that the command's flags state, or None if it has none of them.

    `none` for --half-life or --segments turns that off.
    """
    given = context.params
    stated: Document = {"prior": "auto"} if given["learn"] else {}
    for name in ("prior", "half_life", "segments", "absent"):
        if (text := given[name]) is None:
            continue
        if text.lstrip().startswith("{"):
            stated[name] = parsed_json(text, f"--{name}")
        elif name == "segments" and text.isdecimal():
            stated[name] = int(text)
        else:
            stated[name] = None if text == "none" and name != "prior" else text
    return stated or None
