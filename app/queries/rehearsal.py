"""Tiny queries that reach every kernel, so that no request waits for the compiler."""

import numpy as np

from app.catalog import Collection, CollectionSettings, Entry, PackedSketch, Update
from app.queries import engine
from app.queries.requests import BestSetQuery, MarginalQuery, MarginalsQuery, WelfareQuery


def rehearse() -> None:
    """Takes some seconds the first time on a machine. After that the machine code is cached."""
    collection, halves = Collection("rehearsal", CollectionSettings()), np.full(2, 0.5).tobytes()
    for number in range(4):
        values = np.array([number, 9.0 - number]).tobytes()
        entry = Entry(PackedSketch((values, halves, values, halves), 0, 4.5, 9, 0, 0.5))
        collection.apply([Update(str(number), entry=entry)])
    while collection.rows.untidy:
        collection.rows.tidy()
    for valuation in ({"type": "max"}, {"type": "top_h", "h": 2}, {"type": "sqrt"}):
        options = {"valuation": valuation, "scale": {"0": 2}}
        for query in (
            MarginalQuery.model_validate({"items": ["0"], "item": "1", "valuation": valuation}),
            # It has no time limit. Compiling can end `exact` before that reaches every kernel.
            MarginalsQuery.model_validate({"items": ["0"], **options}),
            BestSetQuery.model_validate(
                {"k": 2, "optimizer": "test_score", "certify": True, **options}
            ),
            BestSetQuery.model_validate({"k": 2, "optimizer": "exact", **options}),
            WelfareQuery.model_validate({"agents": [{"id": "a", "k": 2}], **options}),
        ):
            engine.answer(collection, query)
