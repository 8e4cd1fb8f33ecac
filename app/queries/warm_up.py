"""Tiny queries that reach every kernel, so that no request waits for the compiler."""

import gc
import math

import numpy as np

from app.catalog import Collection, CollectionSettings, Entry, PackedSketch, Update
from app.catalog.block_tree import BlockTree
from app.distributions import Empirical
from app.queries import engine
from app.queries.requests import BestSetQuery, MarginalQuery, MarginalsQuery, WelfareQuery
from app.selection.minimums import can_meet
from app.selection.rules import Quotas, Rules
from app.selection.truth import truth_gaps
from app.sketching import Centroid, lognormals
from app.valuations import Max


def warm_up() -> None:
    """Takes some seconds the first time on a machine. After that the machine code is cached."""
    # Compiling makes millions of objects, and looking among them for garbage takes a tenth longer.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        _ask_everything()
    finally:
        if was_collecting:
            gc.enable()


def _ask_everything() -> None:
    collection, halves = Collection("warm-up", CollectionSettings()), np.full(2, 0.5).tobytes()
    for number in range(4):
        values = np.array([number, 9.0 - number]).tobytes()
        entry = Entry(PackedSketch((values, halves, values, halves), 0, 4.5, 9, 0, 0.5))
        collection.apply([Update(str(number), entry=entry)])
    rows, pool = np.arange(4), collection.rows.pool(slice(4), math.inf)
    BlockTree(rows, np.zeros((4, 3), np.float32), 4).cover(rows, pool.items.addresses, np.ones(4))
    can_meet(Rules(1, np.ones(1, bool), quotas=Quotas.of_columns([np.zeros(1)], [1], [1], [0])))
    truth_gaps(pool, Max(), rows)
    Centroid(atoms=2).sketch(Empirical(np.arange(3.0)), Max())
    collection.rows.id_index.find(np.zeros(0, np.uint64), collection.rows.columns["alive"])
    lognormals.sketch_lognormals(np.zeros(1), np.ones(1), Centroid().atoms)  # fills its cache
    concave = {"type": "concave", "points": [[12, 12]]}
    for valuation in ({"type": "max"}, {"type": "top_h", "h": 2}, {"type": "sqrt"}, concave):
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
            # With no deadline, since a busy machine can compile for longer than a query may run.
            engine.prepare(collection, query).task.run(math.inf)
