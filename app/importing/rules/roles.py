"""Which column takes which role, by the options and by its name."""

import csv
import difflib
import re
from collections.abc import Mapping, Sequence

from app.errors import InvalidRequest, quoted
from app.importing.cells.labels import column_key
from app.importing.cells.spelling import has_number
from app.importing.formats.header import holds_values
from app.importing.options import ROLES, ImportOptions
from app.importing.report import ColumnRole
from app.importing.rules.index import is_named_as_date
from app.importing.table import Table
from app.learning.settings import Learning

_NAMES_SHOWN = 12
_COLUMNS_LISTED = 200
_EXAMPLES = 3
_EXAMPLE_LENGTH = 60
_NEVER_UNASKED = ("trials",)
_TIME_OF_EVENT = re.compile(r"ts|day|week|month|year|\w+[ _](?:at|time)")


def long_roles(table: Table, options: ImportOptions, learning: Learning | None) -> dict[str, int]:
    """Each role's column. Call it with a report at hand: the refusals list the columns."""
    named = options.named_roles()
    required = [role for role in ROLES if role in named or _is_required(role, options, learning)]
    columns: dict[str, int] = {}
    for part in (*table.parts, table):
        found = {role: find_column(part, options.column(role) or role, role) for role in required}
        if absent := [role for role, column in found.items() if column is None]:
            known = {at: role for role, at in found.items() if at is not None}
            raise with_columns(InvalidRequest(_why_absent(absent, part, options)), part, known)
        columns = {role: at for role, at in found.items() if at is not None}
    if columns["item"] == columns.get("value"):
        raise InvalidRequest("item_column and value_column name the same column. Change one.")
    # With value_column=cost, that column holds samples and is no longer the items' cost.
    taken = {
        *columns.values(),
        *listed_columns(table, options.attribute_columns, "attribute_columns"),
    }
    for role in ROLES:
        free = options.column(role) is None and role not in (*columns, *_NEVER_UNASKED)
        if free and not (role == "weight" and "trials" in columns):
            at = find_column(table, role, role)
            if at is not None and (
                at not in taken or (role in ("group", "cost") and at not in columns.values())
            ):
                columns[role] = at
    if learning and learning.half_life and options.time_column is None and "time" not in columns:
        others = [at for at in range(len(table.names)) if at not in taken]
        if (at := likely_time_column(table, others)) is not None:
            columns["time"] = at
    return columns


def _is_required(role: str, options: ImportOptions, learning: Learning | None) -> bool:
    if role == "scenario":
        return bool(learning and learning.segments)
    return role in ("item", "value") and options.column(role) is None


def find_column(table: Table, name: str, role: str) -> int | None:
    """The column of this name in any letter case, or for `value` perhaps the one `event.value`."""
    key = column_key(name)
    keys = list(map(column_key, table.names))
    matches = [at for at, other in enumerate(keys) if other == key]
    if len(matches) > 1 and name != role:
        matches = [at for at in matches if table.names[at] == name] or matches
    if len(matches) > 1 and name in ("time", "scenario"):
        return matches[0]
    if len(matches) > 1:
        raise InvalidRequest(
            f"{table.header} has {len(matches)} columns named {quoted(name)}. Rename all but one."
        )
    if not matches and name in ("item", "value"):
        matches = [at for at, other in enumerate(keys) if other.endswith(f".{key}")]
    return matches[0] if len(matches) == 1 else None


def likely_time_column(table: Table, among: Sequence[int]) -> int | None:
    """For a collection that ages its samples: the first column that is named like a date."""
    keys = {at: column_key(table.names[at]) for at in among}
    dates = [at for at, key in keys.items() if is_named_as_date(key)]
    return next(
        iter(dates or [at for at, key in keys.items() if _TIME_OF_EVENT.fullmatch(key)]), None
    )


def listed_columns(table: Table, listed: str | None, option: str) -> list[int]:
    """The columns that an option such as `ignore_columns` lists."""
    if not listed:
        return []
    keys = list(map(column_key, table.names))
    try:
        names = (
            [listed]
            if column_key(listed) in keys
            else next(csv.reader([listed], skipinitialspace=True))
        )
    except csv.Error:
        names = [listed]
    wanted = {column_key(name): name for name in names if name}
    for key in wanted.keys() - set(keys):
        message = f"{option}: there is no column {quoted(wanted[key])}. {_names_shown(table)}"
        raise with_columns(InvalidRequest(f"{message} Spell it as there."), table, {})
    return [at for at, key in enumerate(keys) if key in wanted]


def described(table: Table, roles: Mapping[int, str]) -> list[ColumnRole]:
    """The first columns, and any later ones that have a role of their own."""
    shown = [
        at
        for at, name in enumerate(table.names)
        if (name or at in roles) and (at < _COLUMNS_LISTED or roles.get(at) not in (None, "item"))
    ]
    return [
        ColumnRole(
            name=table.names[at][:512],
            role=roles.get(at),
            examples=[] if roles.get(at) == "scenario" else _examples(table.preview[at]),
        )
        for at in shown[: 2 * _COLUMNS_LISTED]
    ]


def _examples(cells: list[str]) -> list[str]:
    distinct = dict.fromkeys(cell.strip()[:_EXAMPLE_LENGTH] for cell in cells if cell.strip())
    return list(distinct)[:_EXAMPLES]


def with_columns(error: InvalidRequest, table: Table, roles: Mapping[int, str]) -> InvalidRequest:
    """Lets a program offer the columns to choose from."""
    error.extensions = {"columns": [column.model_dump() for column in described(table, roles)]}
    return error


def _names_shown(table: Table) -> str:
    seen = [name for name in table.names if name]
    shown = ", ".join(quoted(name, 60) for name in seen[:_NAMES_SHOWN]) or "no columns"
    more = f" and {len(seen) - _NAMES_SHOWN:,} more" if len(seen) > _NAMES_SHOWN else ""
    return f"{table.header} has {shown}{more}."


def no_such_column(roles: Sequence[str], table: Table, options: ImportOptions) -> str:
    """Says which columns were not found, which were, and what to set."""
    wanted = [options.column(role) or role for role in roles]
    close = difflib.get_close_matches(
        wanted[0][:60], [name[:60] for name in table.names[:500]], 1, 0.75
    )
    return (
        f"There is no column {' or '.join(map(quoted, wanted))}. {_names_shown(table)} "
        f"Set {' and '.join(f'{role}_column' for role in roles)}"
        + (f": did you mean {quoted(close[0])}?" if close else ".")
    )


def _why_absent(roles: list[str], table: Table, options: ImportOptions) -> str:
    parts = [no_such_column(roles, table, options)]
    lost = "item" in roles and ("value" in roles or options.value_column == "")
    numbered = any((options.column(role) or "").isdigit() for role in roles)
    is_text = table.origin == (table.origin.file, "line", "column")
    if len(table.names) == 1 and is_text:
        parts.append("If that is several columns, set separator.")
    elif (
        options.header
        and table.origin.column == "column"
        and table.header_line
        and (numbered or (lost and has_number(table.names)))
    ):
        parts.append(
            "If those are data, set header=false, which names the columns 1, 2, 3 and so on; if "
            f"they are names, set header_line={table.header_line}."
        )
    if lost and sum(map(holds_values, table.preview[:50])) > (len(table.names) > 1):
        parts.append("If each column is an item, set layout=wide.")
    if roles == ["value"]:
        parts.append("To count each row as 1, set value_column to an empty name.")
    if "scenario" in roles and not options.scenario_column:
        parts.append("A collection with segments needs the user, basket or day of each sample.")
    return " ".join(parts)
