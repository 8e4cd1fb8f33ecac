"""v/u on random sets: by set size, by c, against test scores, and on real data."""

from collections import defaultdict
from itertools import product

import numpy as np

from benchmarks.accuracy.methods import paper, ratios, rivals
from benchmarks.accuracy.report import Chart, Series, Table, percent
from benchmarks.accuracy.workloads import PAPER_OBJECTIVES

SIZES = range(1, 21)
SWEEP = (0.1, 0.2, 0.5, 1, 2, 3, 4, 6, 8, 10)
_SWEEP_SHOWN = (0.1, 1, 4, 10)
_LEAST_DRAWN = 1e-7
_CASE = ["Workload", "Valuation"]
_ERROR = "|v/u − 1|"


def by_size(workload, objective, c, sizes=SIZES):
    """For each method, v/u as a (sizes, sets) array. `paper` has ε = c/k at each size k."""
    results = defaultdict(list)
    for size in sizes:
        methods = {"paper": paper(workload, objective, c / size), **rivals(workload, objective)}
        for name, method in methods.items():
            results[name].append(ratios(method, workload, objective, size))
    return {name: np.array(rows) for name, rows in results.items()}


def _errors(label, x, groups):
    return Series.of_quartiles(label, x, np.abs(np.array(groups) - 1).clip(_LEAST_DRAWN))


def _median(ratio):
    return f"{np.median(ratio):.4f}"


def set_size(workloads):
    rows, panels = [], {}
    for workload, objective in product(workloads, PAPER_OBJECTIVES):
        case, results = (workload.name, objective.name), by_size(workload, objective, c=0.1)
        panels[case] = [_errors(name, SIZES, ratio) for name, ratio in results.items()]
        worst = {name: np.abs(ratio[SIZES.index(10)] - 1).max() for name, ratio in results.items()}
        cells = [f"{_median(ratio)} ({percent(worst[name])})" for name, ratio in results.items()]
        rows.append([*case, *cells, f"{worst['paper'] / worst['centroid']:.0f}"])
    yield Table([*_CASE, *results, "paper's error ÷ centroid's"], rows)
    yield Chart(panels, "set size k", _ERROR, log_y=True)


def sweep(workloads):
    rows, panels = [], defaultdict(list)
    for workload, objective in product(workloads, PAPER_OBJECTIVES):
        case = (workload.name, objective.name)
        for size in (5, 10, 20):
            swept = {
                c: ratios(paper(workload, objective, c / size), workload, objective, size)
                for c in SWEEP
                if c < size
            }
            panels[case].append(_errors(f"paper, k = {size}", list(swept), list(swept.values())))
        rows.append([*case, *(_median(swept[c]) for c in _SWEEP_SHOWN)])
        for name, method in rivals(workload, objective).items():
            ratio = ratios(method, workload, objective, size)
            panels[case].append(_errors(f"{name}, k = {size}", [SWEEP[0], SWEEP[-1]], [ratio] * 2))
            rows[-1].append(_median(ratio))
    shown = [f"paper, c = {c}" for c in _SWEEP_SHOWN]
    yield Table([*_CASE, *shown, *rivals(workload, objective)], rows)
    yield Chart(panels, "c = kε", _ERROR, log_x=True, log_y=True)


def against_test_scores(workloads):
    rows, panels = [], {}
    names = [objective.name for objective in PAPER_OBJECTIVES]
    for workload in workloads:
        results = [by_size(workload, objective, c=0.99) for objective in PAPER_OBJECTIVES]
        rows.append([workload.name, *(_median(result["paper"]) for result in results)])
        panels["", workload.name] = [
            Series.of_quartiles(method, names, [result[method] for result in results])
            for method in results[0]
        ]
    yield Table(["Workload", *names], rows)
    yield Chart(panels, "", "v/u", level=1)


def real_methods(workload, objective):
    """The paper runs its real data at ε = 0.1."""
    return {
        "paper": paper(workload, objective, 0.1),
        "paper, atoms kept": paper(workload, objective, 0.1, keep_atoms=True),
        **rivals(workload, objective),
    }


def real_values(workloads):
    rows, panels = [], {}
    names, sizes = [objective.name for objective in PAPER_OBJECTIVES], (5, 10)
    for workload in workloads:
        results = defaultdict(list)
        for objective in PAPER_OBJECTIVES:
            rows.append([workload.name, objective.name])
            methods = real_methods(workload, objective)
            for name, method in methods.items():
                both = [ratios(method, workload, objective, size) for size in sizes]
                rows[-1].append(_median(both))
                results[name].append(both)
        for at, size in enumerate(sizes):
            panels[f"k = {size}", workload.name] = [
                _errors(name, names, [both[at] for both in each]) for name, each in results.items()
            ]
    yield Table([*_CASE, *methods], rows)
    yield Chart(panels, "", _ERROR, log_y=True)
