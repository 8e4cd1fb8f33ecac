"""Tiny calls that reach every kernel, so that no request waits for the compiler.

The first start on a machine compiles them, and numba does that on one core. So a second process
takes about half of the kernels meanwhile, and hands them over through the cache.
"""

import gc
import math
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import numpy as np

from app.catalog import Collection, CollectionSettings, Entry, PackedSketch, Update
from app.catalog.block_tree import BlockTree
from app.distributions import Empirical
from app.kernels import certifying, decimals, laplace
from app.kernels.compiler import is_first_to_compile
from app.processes import python_command
from app.queries import engine
from app.queries.requests import BestSetQuery
from app.selection.greedy import greedy
from app.selection.minimums import can_meet
from app.selection.planning import Planner
from app.selection.pool import Pool
from app.selection.rules import Quotas, Rules
from app.selection.truth import truth_gaps
from app.sketching import Centroid, lognormals
from app.valuations import Max

_ITEMS = 4


def warm_up() -> None:
    with ExitStack() as stack:
        if gc.isenabled():
            # Compiling makes millions of objects, and a search for garbage adds a tenth to it.
            gc.disable()
            stack.callback(gc.enable)
        second = None
        if (os.cpu_count() or 1) > 1 and is_first_to_compile():
            with suppress(OSError):  # What it fails to compile is compiled here.
                command = python_command(f"{__name__}:second_process")
                second = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        collection = _tiny_collection()
        _reach_selection(collection.rows.pool(slice(_ITEMS), math.inf))
        if second:
            second.wait()
        _reach_the_rest(collection)
        # With no deadline, which a busy machine could miss.
        engine.prepare(collection, BestSetQuery(k=2, certify=True)).task.run(math.inf)


def second_process() -> None:
    """It ends early if its standard input closes, as that does when the first process ends."""

    def end_with_the_first() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_the_first, daemon=True).start()
    gc.disable()
    _reach_the_rest(_tiny_collection())
    os._exit(0)  # Freeing all that the compiler made would keep the first process waiting.


def _tiny_collection() -> Collection:
    collection, halves = Collection("warm-up", CollectionSettings()), np.full(2, 0.5).tobytes()
    for number in range(_ITEMS):
        values = np.array([number, 9.0 - number]).tobytes()
        entry = Entry(PackedSketch((values, halves, values, halves), 0, 4.5, 9, 0, 0.5))
        collection.apply([Update(str(number), entry=entry)])
    return collection


def _reach_selection(pool: Pool) -> None:
    greedy(pool, Max(), Rules(2, np.ones(_ITEMS, bool))).curve.gain(0)


def _reach_the_rest(collection: Collection) -> None:
    rows, ones, table = np.arange(_ITEMS), np.ones(_ITEMS), np.ones((1, 2))
    pool, knots = collection.rows.pool(slice(_ITEMS), math.inf), np.arange(3.0)
    decimals.read_decimals(np.array(list(b"[]"), np.uint8), 1.0, np.zeros(0))
    collection.rows.id_index.find(np.zeros(0, np.uint64), collection.rows.columns["alive"])
    BlockTree(rows, np.zeros((_ITEMS, 3), np.float32), _ITEMS).cover(
        rows, pool.items.addresses, ones
    )
    rules = Rules(1, ones > 0, quotas=Quotas.of_columns([0 * rows], [1], [1], [0]))
    can_meet(rules)
    Planner(rules).best(ones)
    truth_gaps(pool, Max(), rows)
    certifying.survival_means(pool.items, rows, 0, False, knots)
    certifying.step_means(table, table, knots)
    certifying.coverage_loads(table)
    laplace.hits(1.0, 0, 0, table, table)
    Centroid(atoms=2).sketch(Empirical(knots), Max())
    lognormals.sketch_lognormals(np.zeros(1), np.ones(1), Centroid().atoms)  # fills its cache
