"""Parsing JSON into a spec, and the wording of its refusals."""

import difflib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails, from_json

from app import limits
from app.errors import InvalidRequest, OracleError, TooLarge, quoted
from app.specs.fields import Spec

SpecT = TypeVar("SpecT", bound=Spec)

_PROBLEMS_SHOWN = 3


def refusal(
    error: ValidationError, document: Any = None, known_fields: Sequence[str] = ()
) -> OracleError:
    """A validation failure in the user's terms.

    `document` is the parsed input, used to name items by id. `known_fields` are the spellings
    suggested for an unknown field.
    """
    problems = error.errors(include_url=False, include_input=False)
    lines = [describe(problem, document, known_fields) for problem in problems[:_PROBLEMS_SHOWN]]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"There are {len(problems) - _PROBLEMS_SHOWN} more problems.")
    too_long = any(problem["type"] == "too_long" for problem in problems)
    return (TooLarge if too_long else InvalidRequest)(" ".join(lines))


def describe(problem: ErrorDetails, document: Any = None, known_fields: Sequence[str] = ()) -> str:
    context = problem.get("ctx", {})
    match problem["type"]:
        case "extra_forbidden":
            close = difflib.get_close_matches(str(problem["loc"][-1])[:80], known_fields, n=1)
            reason = "unknown field. " + (f"Did you mean {close[0]}?" if close else "Remove it.")
        case "missing":
            reason = "this field is required."
        case "too_long":
            reason = f"it has more than {context['max_length']:,} entries, the limit. Send fewer."
        case "too_short" if context["min_length"] == 1:
            reason = "it is empty. Give at least one entry."
        case "less_than_equal":
            reason = f"it must be at most {context['le']:g}."
        case "greater_than_equal":
            reason = f"it must be at least {context['ge']:g}."
        case "union_tag_invalid":
            reason = f"{quoted(context['tag'])} is unknown. Use one of {context['expected_tags']}."
        case "union_tag_not_found":
            reason = f"the field {context['discriminator']} is required, to say which kind this is."
        case "json_invalid" if "recursion limit" in context["error"]:
            reason = f"The JSON is nested too deeply. Mixtures may go {limits.MIXTURE_DEPTH} deep."
        case "json_invalid":
            reason = f"The JSON cannot be read: {context['error']}."
        case "value_error":
            reason = str(context["error"])
        case _:
            reason = problem["msg"].replace("Input should", "it must") + "."
    place = _place(problem["loc"], document)
    return f"{place}: {reason}" if place else reason


def _place(path: Sequence[int | str], node: Any) -> str:
    """`items[3] ("r/nfl").distribution.pareto.shape`."""
    place = ""
    for step in path:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list) and step < len(node) else None
            named = isinstance(node, dict) and isinstance(node.get("id"), str | int)
            place += f"[{step}] ({quoted(node['id'])})" if named else f"[{step}]"
        else:
            node = node.get(step, node) if isinstance(node, dict) else None
            plain = step.isidentifier() and len(step) < 80
            place += f".{step}" if plain else f"[{quoted(step)}]"
    return place.removeprefix(".")


def parse_json(model: type[SpecT], text: bytes, known_fields: Sequence[str] = ()) -> SpecT:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        document = None
        # Only to name items by id, which a refusal for sheer size can do without.
        if len(text) < 8 * limits.MIB:
            with suppress(ValueError):
                document = from_json(text)
        raise refusal(error, document, known_fields) from None
