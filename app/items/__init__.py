"""An item as users register it: a distribution or samples, with a cost, a group and attributes."""

from app.items.inputs import ItemInput, Negatives, Observation
from app.items.item import DEFAULT_COST, Item, StatedPrior
from app.items.patches import ItemPatch

__all__ = [
    "DEFAULT_COST",
    "Item",
    "ItemInput",
    "ItemPatch",
    "Negatives",
    "Observation",
    "StatedPrior",
]
