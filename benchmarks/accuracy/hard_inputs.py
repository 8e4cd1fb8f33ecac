"""Inputs on which the default sketch does worse than on the paper's, and what more atoms do."""

import numpy as np
from scipy import stats

from benchmarks.accuracy.methods import CENTROID, Sketched
from benchmarks.accuracy.report import Table, percent
from benchmarks.accuracy.truth import Truth
from benchmarks.accuracy.workloads import (
    MAX,
    SQRT,
    Objective,
    Parametric,
    Workload,
    exponential,
    pareto,
)

_ATOMS = (64, 256, 1024)


def _power(exponent):
    return Objective(f"power {exponent}", {"type": "power", "exponent": exponent}, outer=exponent)


_WIDE = Parametric({"type": "lognormal", "mu": 0, "sigma": 4}, stats.lognorm(4))
# A name, an item, how many alike make the set, and the valuation.
CASES = [
    ("200 exponentials", exponential(1.0), 200, MAX),
    ("1,000 exponentials", exponential(1.0), 1000, MAX),
    ("One lognormal, sigma 4", _WIDE, 1, SQRT),
    ("One Pareto, shape 1.05", pareto(1.05), 1, _power(0.5)),
    ("One Pareto, shape 1.05", pareto(1.05), 1, _power(0.8)),
    ("One Pareto, shape 1.05", pareto(1.05), 1, _power(0.9)),
]


def errors(item, count, objective, atoms):
    """v/u − 1, and the same of `lower` and `upper`."""
    truth = Truth(Workload("", [item]), objective).value([0] * count)
    service = Sketched(Workload("", [item] * count), objective, CENTROID | {"atoms": atoms})
    reply = service.reply(range(count))
    return np.array([reply["value"], reply["lower"], reply["upper"]]) / truth - 1


def hard_inputs(_workloads):
    rows = []
    for name, item, count, objective in CASES:
        default, *finer = (errors(item, count, objective, atoms) for atoms in _ATOMS)
        interval = f"{percent(default[1])} to {percent(default[2])}"
        cells = [percent(each[0]) for each in finer]
        rows.append([name, objective.name, percent(default[0]), interval, *cells])
    more = [f"With {atoms:,} atoms" for atoms in _ATOMS[1:]]
    yield Table(["Set", "Valuation", "Error", "Interval", *more], rows)
