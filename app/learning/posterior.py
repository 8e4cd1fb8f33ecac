"""How little is known of each learned item, in six numbers, and draws of what it might be.

`explore` draws a chance and a scale for each item, from a hash of the seed and the item's id.
`confidence` redraws the probabilities of a set's sketches, so that values keep their range.
An item that is taken as given has a row of zeros, and is the same in every draw.
"""

from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from app.arrays import Floats, Hashes

(
    CHANCE,  # P(X > 0)
    CHANCE_SPREAD,  # the standard deviation of the true chance's logit
    SCALE_SPREAD,  # the same of the logarithm of the true mean of the values above zero
    LOCATION_SHARE,  # the share of the variance, in normal score, that is ignorance of the item
    SHARED_SHARE,  # and that which is the error of the fit, which all the items share
    ROUGHNESS,  # 1 / the concentration of the Dirichlet posterior
) = range(WIDTH := 6)

PLAUSIBLE_DRAWS = 200

Uncertainty = NDArray[np.floating]  # (items, WIDTH)

_LARGEST_SPREAD = 2.5
_NORMALS = special.ndtri((np.arange(4096) + 0.5) / 4096)


class Dirichlets(NamedTuple):
    """Posteriors that are mixtures of Dirichlet processes. Each array is (items, parts)."""

    weights: Floats
    concentrations: Floats
    chances: Floats  # P(X > 0), E X and E X² under each part's mean. X may be in any unit.
    means: Floats
    squares: Floats


def describe(parts: Dirichlets) -> Floats:
    """The (items, WIDTH) uncertainty of items with these posteriors. The two shares are zero."""

    def expected(terms: Floats, weights: Floats = parts.weights) -> Floats:
        return np.asarray((weights * terms).sum(axis=1))

    chances, means = np.clip(parts.chances, 1e-30, 1.0), np.maximum(parts.means, 1e-140)
    chance = np.minimum(expected(chances), 1.0)
    chance_variance = expected(
        (chances - chance[:, None]) ** 2 + chances * (1 - chances) / (parts.concentrations + 1)
    )
    rarer = np.maximum(np.minimum(chance, 1 - chance), 1e-9)
    # The values above zero matter as far as they occur.
    occurring = parts.weights * chances / chance[:, None]
    log_scales = np.log(means / chances)
    log_scales -= expected(log_scales, occurring)[:, None]
    variation = np.maximum(parts.squares * chances / means**2 - 1, 0.0)
    within = np.log1p(variation / (parts.concentrations * chances + 1))

    rows = np.zeros((chance.size, WIDTH))
    rows[:, CHANCE] = chance
    rows[:, CHANCE_SPREAD] = np.sqrt(np.log1p(chance_variance * (rarer > 1e-9) / rarer**2)) / (
        1 - rarer
    )
    rows[:, SCALE_SPREAD] = np.sqrt(expected(log_scales**2 + within, occurring))
    rows[:, ROUGHNESS] = expected(1 / np.maximum(parts.concentrations, 1.0))
    return np.minimum(rows, _LARGEST_SPREAD)


class Draw(NamedTuple):
    """Both are (items,). A factor times the item's own chance is at most 1."""

    chance_factors: Floats
    scales: Floats


def hash_seed(seed: str | int) -> int:
    digest = blake2b(str(seed).encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def hash_ids(ids: Iterable[str]) -> Hashes:
    return np.fromiter(map(hash_seed, ids), np.uint64)


def draw(uncertainty: Uncertainty, id_hashes: Hashes, seed_hash: int, number: int = 0) -> Draw:
    """Draw number `number` of this seed. An item's draw does not depend on the other items."""
    key = (seed_hash + number * 0x9E3779B97F4A7C15) % 2**64
    # The mixing steps of SplitMix64. The id is hashed already, so its first step is left out.
    bits = (id_hashes ^ np.uint64(key)) * np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    normals = _NORMALS.take(bits.astype("<u8", copy=False).view("<u2").reshape(-1, 4).T[2:] >> 4)
    columns = np.ascontiguousarray(uncertainty.T[: SCALE_SPREAD + 1], np.float64)
    chance, spreads = columns[CHANCE], columns[CHANCE_SPREAD:]
    # These shifts keep the mean of the draws at the learned value, the chance's only nearly.
    shifts = 0.5 * spreads
    shifts[0] *= 1 - 2 * chance
    odds, scales = np.exp(spreads * (normals - shifts))
    return Draw(odds / (1 + chance * (odds - 1)), scales)


def plausible(
    value: float,
    worth: Callable[[Floats, Floats], float],
    values: Floats,
    probabilities: Floats,
    uncertainty: Uncertainty,
    confidence: float,
) -> tuple[float, float]:
    """The central range that holds the true worth with this probability. It holds `value` too.

    `values` and `probabilities` are the items' sketches, as (items, atoms), and `worth` gives the
    value or the gain that is asked about. The range is of its draws, scaled to `value`.
    """
    if not uncertainty.any() or not (centre := worth(values, probabilities)) > 0:
        return value, value
    drawn = _redrawn(probabilities, uncertainty.astype(np.float64))
    worths = np.array([worth(values, each) for each in drawn])
    levels = [(1 - confidence) / 2, (1 + confidence) / 2]
    low, high = np.quantile(worths, levels, method="weibull") * (value / centre)
    return float(np.clip(low, 0.0, value)), float(max(high, value))


def _redrawn(probabilities: Floats, uncertainty: Floats) -> Floats:
    """(PLAUSIBLE_DRAWS, items, atoms) probabilities, whose expectation is those given."""
    generator = np.random.default_rng(0)
    items = len(probabilities)
    shared = uncertainty[:, SHARED_SHARE, None]
    own = uncertainty[:, LOCATION_SHARE, None] * (1 - shared)
    # Evenly spaced normals, in a random order for each item, steady the ends of the range.
    even = special.ndtri((np.arange(PLAUSIBLE_DRAWS) + 0.5) / PLAUSIBLE_DRAWS)[:, None, None]
    shifts = np.sqrt(own) * generator.permuted(np.tile(even, (1, items, 1)), axis=0)
    shifts += np.sqrt(shared) * even
    above = np.minimum(np.cumsum(probabilities[:, ::-1], axis=1)[:, ::-1], 1.0)
    scores = np.where(
        np.cumsum(probabilities, axis=1) > probabilities, special.ndtri(above), np.inf
    )
    shifted = special.ndtr((scores + shifts) / np.sqrt(1 - own - shared))
    centres = np.maximum(-np.diff(shifted, axis=2, append=0.0), 0.0)
    roughness = uncertainty[:, ROUGHNESS, None]
    masses = generator.standard_gamma(centres / np.maximum(roughness, 1e-12)) + 1e-200 * centres
    return np.where(roughness > 0, masses / masses.sum(axis=2, keepdims=True), probabilities)
