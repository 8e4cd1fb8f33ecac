"""Replies as text and as HTML, for a prompt or a notebook. All text is escaped."""

from collections.abc import Mapping
from html import escape
from typing import Any

_ROWS_SHOWN = 30
_ENTRIES_SHOWN = 8


def brief(value: Any) -> str:
    """As `repr`, with six digits to a number and long lists cut short."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{name!r}: {brief(part)}' for name, part in value.items())}}}"
    if isinstance(value, list | tuple):
        rest = [f"… {len(value) - _ROWS_SHOWN:,} more"] if len(value) > _ROWS_SHOWN else []
        return f"[{', '.join([*map(brief, value[:_ROWS_SHOWN]), *rest])}]"
    return repr(value)


def html(value: Any) -> str:
    """A document is a table of its fields, and a list of documents a table of their rows."""
    if isinstance(value, Mapping):
        rows = (
            f"<tr><th>{html(name)}</th><td>{html(part)}</td></tr>" for name, part in value.items()
        )
        return f"<table>{''.join(rows)}</table>"
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        shown = value[:_ROWS_SHOWN]
        names = list({name: None for row in shown for name in row})
        lines = ["".join(f"<th>{html(name)}</th>" for name in names)]
        lines += ["".join(f"<td>{html(row.get(name))}</td>" for name in names) for row in shown]
        if len(value) > len(shown):
            lines.append(f'<td colspan="{len(names)}">… {len(value) - len(shown):,} more</td>')
        return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
    if isinstance(value, list | tuple):
        rest = ["…"] if len(value) > _ENTRIES_SHOWN else []
        return ", ".join([*map(html, value[:_ENTRIES_SHOWN]), *rest])
    return "" if value is None else escape(value if isinstance(value, str) else brief(value))
