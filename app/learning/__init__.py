"""From thin, ageing and correlated samples to the distributions that are sketched.

`fit` reads a whole collection once. `learn` then turns any of its items into distributions.
"""

from app.learning.fitting import Fit, fit, needs_fit
from app.learning.learned import Learned, check_item, learn, stated_sources
from app.learning.summary import SUMMARY_SAMPLES, summarize

__all__ = [
    "SUMMARY_SAMPLES",
    "Fit",
    "Learned",
    "check_item",
    "fit",
    "learn",
    "needs_fit",
    "stated_sources",
    "summarize",
]
