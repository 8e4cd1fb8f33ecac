"""Applying a query's `filter`, and warning of a rule that names what no item has.

That is no error, so that a rule can outlive its items. But it is often a misspelling.
"""

from collections.abc import Iterable

import numpy as np

from app.arrays import Mask
from app.catalog.filters import Condition, OneOf, Scalar, comparisons
from app.errors import TooLarge, quoted
from app.queries.candidates import Candidates
from app.queries.lookup import Lookup

MOST_WARNINGS = 20
# A filter runs on the event loop. This many comparisons of a cell take about a fifth of a second.
MOST_CELLS = 500_000_000
_PLANNING_PER_CELL = 0.4  # nanoseconds
_PLANNING_PER_CONDITION = 5_000


def matching(lookup: Lookup, candidates: Candidates, condition: Condition) -> Mask:
    leaves, columns = list(comparisons(condition)), candidates.storage.attributes.columns
    layers = sum(len(columns[leaf.name].codes) for leaf in leaves if leaf.name in columns)
    if (cells := layers * candidates.allowed.size) > MOST_CELLS:
        raise TooLarge(
            f"filter: it needs {cells:,} comparisons, and the limit is {MOST_CELLS:,}. "
            "Use fewer conditions, or name candidates."
        )
    lookup.planning += _PLANNING_PER_CELL * cells + _PLANNING_PER_CONDITION * len(leaves)
    for leaf in leaves:
        groups = leaf.values if leaf.name == "group" and isinstance(leaf, OneOf) else ()
        check_mention(lookup, "filter", leaf.name, groups)
    return candidates.matching(condition)


def check_mention(lookup: Lookup, option: str, name: str, values: Iterable[Scalar] = ()) -> None:
    """Warn if no item of the collection or the request has the attribute, or one of the values."""
    storage, inline = lookup.collection.rows, lookup.inline
    tables = [(storage.attributes, storage.columns["alive"][: storage.size])]
    if inline:
        tables.append((inline.attributes, np.ones(len(inline.ids), bool)))
    if unheld := list(values):
        for table, alive in tables:
            unheld = table.unheld(name, unheld, alive)
        warnings = [f"no item has {name_of(name, value)}." for value in unheld[:MOST_WARNINGS]]
    elif any(table.has(name, alive) for table, alive in tables):
        return
    else:
        warnings = [
            f"no item has {'a group' if name == 'group' else f'the attribute {quoted(name)}'}."
        ]
    for warning in warnings[: MOST_WARNINGS - len(lookup.warnings)]:
        lookup.warnings[f"{option}: {warning}"] = None


def name_of(name: str, value: Scalar) -> str:
    """`group "news"`, or `"stock" 3`."""
    shown = quoted(value) if isinstance(value, str) else str(value).lower().removesuffix(".0")
    return f"{name if name in ('group', 'cost') else quoted(name)} {shown}"
