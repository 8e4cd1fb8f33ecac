"""The paper's appendix: other ways of scoring Stack Exchange answers and YouTube videos."""

import csv
import gzip
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.accuracy.methods import Sketched, paper, ratios
from benchmarks.accuracy.report import Table, percent
from benchmarks.accuracy.workloads import PAPER_OBJECTIVES, Sampled, Workload

VOTES, COUNTS = "appendix/stackexchange_votes.csv.gz", "appendix/youtube_counts.csv.gz"
_SIZES = (5, 10)
_EPSILON = 0.1


def _bayesian_ratio(up, down, prior_up, prior_votes):
    return (up + prior_up) / (up + down + prior_votes)


def vote_measures(up, down):
    return {
        f"Stack Exchange, {prior}": _bayesian_ratio(up, down, *prior)
        for prior in [(2, 8), (8, 32), (10, 10)]
    }


def video_measures(views, likes, dislikes, days):
    like_ratio = likes / (likes + dislikes)
    measures = {
        "views per day": views / days,
        "log view count": np.log1p(views),
        "like ratio": like_ratio,
        "video power index": views / days * like_ratio,
        "conservative like ratio": _bayesian_ratio(likes, dislikes, 0.01 * views, 0.1 * views),
        "balanced like ratio": _bayesian_ratio(likes, dislikes, 0.05 * views, 0.1 * views),
    }
    return {f"YouTube, {name}": values for name, values in measures.items()}


def read_measures(path: Path, measures_of) -> list[Workload]:
    """A workload for each measure. `measures_of` takes the file's other columns by name."""
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    rows_of = defaultdict(list)
    for number, row in enumerate(rows):
        rows_of[row.pop("item")].append(number)
    columns = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    return [
        Workload(name, [Sampled(values[own]) for own in rows_of.values()])
        for name, values in measures_of(**columns).items()
    ]


def read_appendix(folder: Path) -> list[Workload]:
    return read_measures(folder / VOTES, vote_measures) + read_measures(
        folder / COUNTS, video_measures
    )


def other_measures(workloads):
    rows = []
    for workload in workloads:
        by_paper, worst = defaultdict(list), 0.0
        for objective in PAPER_OBJECTIVES:
            theirs, ours = paper(workload, objective, _EPSILON), Sketched(workload, objective)
            for size in _SIZES:
                by_paper[objective.name].extend(ratios(theirs, workload, objective, size))
                worst = max(worst, np.abs(ratios(ours, workload, objective, size) - 1).max())
        cells = [
            f"{np.median(ratio):.3f} ({min(ratio):.3f} to {max(ratio):.3f})"
            for ratio in by_paper.values()
        ]
        rows.append([workload.name, *cells, percent(worst)])
    names = [f"paper, {objective.name}" for objective in PAPER_OBJECTIVES]
    yield Table(["Measure", *names, "centroid's worst error"], rows)
