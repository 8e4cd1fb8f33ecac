"""From `quotas` and `max_per_group` to the engine's numbered quotas.

All that a request says of one attribute becomes one minimum and one maximum for each of its values.
An item counts toward each value that it has, and toward none if it lacks the attribute.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Indices
from app.catalog.attributes import Column
from app.catalog.dictionary import FIRST_VALUE
from app.catalog.filters import Scalar
from app.errors import Infeasible, TooLarge, counted
from app.queries.candidates import Candidates
from app.queries.filtering import check_mention, name_of
from app.queries.lookup import Lookup
from app.queries.requests import BestSetQuery
from app.selection.minimums import MinimumsUnmet
from app.selection.rules import UNLIMITED, Quotas

MOST_MEMBERSHIPS = 50_000_000  # candidates, times the most values that one of them can count toward
_WORK_PER_MEMBERSHIP = 4  # nanoseconds
_MINIMUMS_SHOWN = 8
_FIXED_WIDTH = np.zeros(0, np.intp)


class _Limit(NamedTuple):
    value: Scalar | None  # None for each value
    least: int
    most: int


class _Values:
    """The candidates' values of one attribute, numbered from FIRST_VALUE to below `size`.

    `cells` is (layers, positions), as in a `Column`.
    """

    def __init__(self, candidates: Candidates, name: str) -> None:
        column = candidates.storage.attributes.columns.get(name) or Column(candidates.storage.size)
        self._stored, self.cells = column.values, column.cells(candidates.rows)
        self.size = self._stored.size
        self._inline_codes: dict[Scalar, int] = {}  # of the values that no stored item has
        self._codes: Indices | None = None  # each number's code, unless they are the same
        if inline := candidates.inline:
            own = inline.attributes.columns.get(name) or Column(len(inline.ids))
            self._append(own, own.cells(candidates.inline_rows))
        if self.size > 4 * self.cells.size + 256:
            # Most of the collection's values are not among these few candidates.
            self._codes = np.union1d(self.cells, np.arange(FIRST_VALUE))
            self.cells, self.size = self._codes.searchsorted(self.cells), self._codes.size

    def number_of(self, value: Scalar) -> int | None:
        code = self._stored.code_of(value) or self._inline_codes.get(value)
        if code is None or self._codes is None:
            return code
        number = int(self._codes.searchsorted(code))
        return number if number < self.size and self._codes[number] == code else None

    def values_of(self, numbers: Indices) -> list[Scalar]:
        codes = (numbers if self._codes is None else self._codes[numbers]).tolist()
        inline = {code: value for value, code in self._inline_codes.items()}
        stored = iter(self._stored.values_of([code for code in codes if code not in inline]))
        return [inline[code] if code in inline else next(stored) for code in codes]

    def _append(self, own: Column, own_cells: np.ndarray) -> None:
        codes = list(range(FIRST_VALUE))
        for value in own.values.values_of(range(FIRST_VALUE, own.values.size)):
            if (code := self._stored.code_of(value)) is None:
                code = self._inline_codes[value] = self._stored.size + len(self._inline_codes)
            codes.append(code)
        self.size += len(self._inline_codes)
        layers, stored = self.cells.shape
        cells = np.zeros((max(layers, len(own_cells)), stored + own_cells.shape[1]), np.intp)
        cells[:layers, :stored] = self.cells
        cells[: len(own_cells), stored:] = np.array(codes)[own_cells]
        self.cells = cells


class NumberedQuotas:
    """Made on the event loop. It raises Infeasible for what is so at first sight."""

    def __init__(
        self, lookup: Lookup, query: BestSetQuery, candidates: Candidates, include: Sequence[int]
    ) -> None:
        self._query, self._candidates, self._include = query, candidates, list(include)
        self._minimums_named: dict[int, str] = {}
        limits = _limits(lookup, query)
        columns = candidates.storage.attributes.columns
        width = sum(len(columns[name].codes) for name in limits.keys() & columns.keys())
        if (count := width * candidates.allowed.size) > MOST_MEMBERSHIPS:
            raise TooLarge(
                f"quotas: they need {count:,} counts of an item toward a value, and the limit is "
                f"{MOST_MEMBERSHIPS:,}. Use fewer, or name candidates."
            )
        self.work = _WORK_PER_MEMBERSHIP * count
        if query.quotas or lookup.inline:
            lookup.planning += self.work
        attributes = {name: _Values(candidates, name) for name in limits}
        total = sum(values.size for values in attributes.values())
        self._minimums, self._families = np.zeros(total, np.intp), np.empty(total, np.intp)
        self._maximums = np.empty(total, np.intp)
        self._maximums.fill(UNLIMITED)
        self._numbered: list[tuple[NDArray[np.int32], np.ndarray]] = []
        first = 0
        for family, (name, values) in enumerate(attributes.items()):
            self._families[first : first + values.size] = family
            self._numbered.append((self._number(name, values, limits[name], first), values.cells))
            first += values.size

    def quotas(self) -> Quotas:
        """This passes over all the candidates, so it need not run on the event loop."""
        layers = [numbers.take(layer) for numbers, cells in self._numbered for layer in cells]
        memberships = layers[0] if len(layers) == 1 else np.array(layers).T.ravel()
        return Quotas(memberships, _FIXED_WIDTH, self._minimums, self._maximums, self._families)

    def refusal(self, unmet: MinimumsUnmet) -> Infeasible | TooLarge:
        named = self._minimums_named
        minimums = _listed([named[each] for each in unmet.quotas if each in named])
        if not unmet.proved:
            return TooLarge(
                f"quotas: the search for a set with {minimums} gave up, though there may be one. "
                "Ask for fewer minimums at once, or raise k or the budget."
            )
        return self._unmet(minimums)

    def _number(
        self, name: str, values: _Values, limits: list[_Limit], first: int
    ) -> NDArray[np.int32]:
        """Set the attribute's minimums and maximums. Return each value's quota number, or −1."""
        minimums = self._minimums[first : first + values.size]
        maximums = self._maximums[first : first + values.size]
        numbers = np.arange(first, first + values.size, dtype=np.int32)
        numbers[:FIRST_VALUE] = -1
        for value, least, most in limits:
            if value is None:
                np.minimum(maximums, most, out=maximums)
                if least:
                    held = values.cells[:, self._candidates.allowed]
                    minimums[held] = np.maximum(minimums[held], least)
                    minimums[:FIRST_VALUE] = 0
            elif (number := values.number_of(value)) is not None:
                minimums[number] = max(minimums[number], least)
                maximums[number] = min(maximums[number], most)
            elif least:
                raise Infeasible(
                    f"quotas: at least {least} with {name_of(name, value)} cannot be met, since no "
                    "eligible item has that. Check the spelling, or remove the minimum."
                )
        if all(limit.value is not None for limit in limits):
            numbers[(maximums == UNLIMITED) & (minimums == 0)] = -1
        if self._include:
            self._check_include(name, values, maximums)
        if any(limit.least for limit in limits):
            self._name_minimums(name, values, minimums, maximums, first)
        return numbers

    def _check_include(self, name: str, values: _Values, maximums: Indices) -> None:
        numbers, counts = np.unique(values.cells[:, self._include], return_counts=True)
        if (over := np.flatnonzero((counts > maximums[numbers]) & (numbers >= FIRST_VALUE))).size:
            (value,) = values.values_of(numbers[over[:1]])
            rule = "a quota" if self._query.quotas else "max_per_group"
            raise Infeasible(
                f"include has {counted(counts[over[0]], 'item')} of {name_of(name, value)}, but "
                f"{rule} allows {maximums[numbers[over[0]]]}. Raise the cap, or include fewer."
            )

    def _name_minimums(
        self, name: str, values: _Values, minimums: Indices, maximums: Indices, first: int
    ) -> None:
        numbers = minimums.nonzero()[0]
        # Each pick counts toward one value a layer, at most.
        hopeless = numbers.size > self._query.k * len(values.cells)
        shown = numbers[:_MINIMUMS_SHOWN] if hopeless else numbers
        named = []
        for number, value in zip(shown.tolist(), values.values_of(shown), strict=True):
            named.append(f"at least {minimums[number]} with {name_of(name, value)}")
            self._minimums_named[first + number] = named[-1]
            if minimums[number] > maximums[number]:
                raise Infeasible(
                    f"quotas: {named[-1]} cannot be met, since another rule allows at most "
                    f"{maximums[number]}. Change one of them."
                )
        if hopeless:
            raise self._unmet(_listed(named, numbers.size))

    def _unmet(self, minimums: str) -> Infeasible:
        budget = "" if self._query.budget is None else f", the budget of {self._query.budget:g}"
        return Infeasible(
            f"quotas: no set of eligible items has {minimums}, within k = {self._query.k}{budget} "
            "and the other rules. Lower a minimum, or loosen another rule."
        )


def _limits(lookup: Lookup, query: BestSetQuery) -> dict[str, list[_Limit]]:
    by_name: defaultdict[str, list[_Limit]] = defaultdict(list)
    for quota in query.quotas or ():
        most = UNLIMITED if quota.max is None else min(quota.max, UNLIMITED)
        by_name[quota.by].append(_Limit(quota.value, min(quota.min or 0, UNLIMITED), most))
        check_mention(lookup, "quotas", quota.by, () if quota.value is None else [quota.value])
    if isinstance(caps := query.max_per_group, int):
        by_name["group"].append(_Limit(None, 0, min(caps, UNLIMITED)))
    elif caps:
        by_name["group"].extend(
            _Limit(group, 0, min(cap, UNLIMITED)) for group, cap in caps.items()
        )
        check_mention(lookup, "max_per_group", "group", caps)
    return by_name


def _listed(minimums: list[str], count: int = 0) -> str:
    more = max(count, len(minimums)) - _MINIMUMS_SHOWN
    shown = " and ".join(minimums[:_MINIMUMS_SHOWN])
    return f"{shown} and {counted(more, 'more minimum')}" if more > 0 else shown
