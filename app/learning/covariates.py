"""What an item's group and its amount of evidence say about it, where they help.

It is a linear mixed model of one of the templates' scores: a slope on log(1 + evidence), and a
random effect for each group. The slope is dropped unless it stands out from its noise, and the
groups' variance is chosen by likelihood, so it is near zero where groups mean nothing.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.learning.templates import FARTHEST_SCORE

# In a smaller group, the group's effect cannot be told from its items' own.
_SMALLEST_GROUP = 3
_GROUP_SHARES = np.append(np.arange(0.0, 0.96, 0.05), 0.98)  # of the variance, to choose from
_SLOPE_NOISE = 2.0  # standard errors that a slope must pass
_LEAST_VARIANCE = 0.05


class Normals(NamedTuple):
    """What is believed of the items' scores."""

    means: Floats
    variances: Floats

    def column(self, score: int) -> "Normals":
        """One score's, of arrays that are (items, scores)."""
        return Normals(self.means[:, score], self.variances[:, score])


class Covariates(NamedTuple):
    """By default they say nothing, and every score is N(0, 1)."""

    # The mean score at the least and at the most evidence seen: linear between, and flat beyond.
    log_evidence: tuple[float, float] = (0.0, 1.0)
    means: tuple[float, float] = (0.0, 0.0)
    within_groups: float = 1.0  # variances of the score
    between_groups: float = 0.0
    groups: Mapping[str, tuple[float, float]] = {}  # each effect's mean and variance

    @property
    def informative(self) -> bool:
        return self.within_groups < 1

    def scores(self, evidence: Floats, groups: Sequence[str | None]) -> Normals:
        """Each item's score, before its values are seen."""
        unknown = (0.0, self.between_groups)
        effects = np.array([self.groups.get(group or "", unknown) for group in groups]).reshape(
            -1, 2
        )
        trend = np.interp(np.log1p(evidence), self.log_evidence, self.means)
        variances = self.within_groups + effects[:, 1]
        # That a new item has no samples yet says nothing of it.
        explained = 1 - self.within_groups - self.between_groups
        new = evidence == 0
        return Normals(effects[:, 0] + trend * ~new, variances + explained * new)


def fit_covariates(
    before: Normals,
    after: Normals,
    item_weights: Floats,
    evidence: Floats,
    groups: Sequence[str | None],
) -> Covariates:
    """All are (items,). `before` and `after` are the scores without and with the items' samples."""
    # Their ratio is what each item's own samples say: a score and its noise.
    variances = np.maximum(after.variances, 1e-3)
    pulls = after.means / variances - before.means / before.variances
    precisions = np.maximum(1 / variances - 1 / before.variances, np.abs(pulls) / FARTHEST_SCORE)
    noise = 1 / np.maximum(precisions, 1e-6)
    scores = pulls * noise
    noise = (1 + noise) / np.maximum(item_weights, 1e-12) - 1
    log_evidence = np.log1p(evidence)
    ends = np.quantile(log_evidence, [0.0, 1.0])
    centre, slope = _slope(log_evidence, scores, 1 / (1 + noise))
    trend = slope * (log_evidence - centre)
    left = max(1 - float(np.average(trend**2, weights=item_weights)), 4 * _LEAST_VARIANCE)
    share, effects = _group_effects(scores - trend, noise, groups, left)
    low, high = (slope * (ends - centre)).tolist()
    return Covariates(
        (float(ends[0]), float(ends[1])), (low, high), left * (1 - share), left * share, effects
    )


def _slope(covariate: Floats, scores: Floats, precisions: Floats) -> tuple[float, float]:
    """The covariate's mean, and the slope shrunk toward zero in the manner of James and Stein."""
    centre = float(np.average(covariate, weights=precisions))
    information = precisions @ (covariate - centre) ** 2
    pull = precisions @ ((covariate - centre) * scores)
    if pull**2 <= _SLOPE_NOISE**2 * information or information < 1e-9:
        return centre, 0.0
    return centre, float(pull / information * (1 - _SLOPE_NOISE**2 * information / pull**2))


def _group_effects(
    scores: Floats, noise: Floats, groups: Sequence[str | None], variance: float
) -> tuple[float, dict[str, tuple[float, float]]]:
    """The groups' share of `variance`, and each group's posterior effect."""
    sizes = Counter(group for group in groups if group is not None)
    names = sorted(name for name, size in sizes.items() if size >= _SMALLEST_GROUP)
    if len(names) < 2:
        return 0.0, {}
    number_of = {name: number for number, name in enumerate(names)}
    numbers = np.array([number_of.get(group or "", -1) for group in groups])
    scores, noise, numbers = (column[numbers >= 0] for column in (scores, noise, numbers))

    def fitted(share: float) -> tuple[float, Floats, Floats]:
        precisions = 1 / (variance * (1 - share) + noise)
        pulls = np.bincount(numbers, precisions * scores)
        widening = 1 + variance * share * np.bincount(numbers, precisions)
        variances = variance * share / widening
        within = np.log(precisions).sum() - precisions @ scores**2
        likelihood = (within + variances @ pulls**2 - np.log(widening).sum()) / 2
        return likelihood, variances * pulls, variances

    share = float(max(_GROUP_SHARES, key=lambda share: fitted(share)[0]))
    _, effects, variances = fitted(share)
    pairs = zip(effects.tolist(), variances.tolist(), strict=True)
    return share, dict(zip(names, pairs, strict=True)) if share else {}
