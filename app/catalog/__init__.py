"""The in-memory copy of the collections, from which queries are answered."""

from app.catalog.collection import Collection, Update
from app.catalog.entry import BySegment, Entry, PackedSketch, Traits
from app.catalog.settings import CollectionSettings

__all__ = [
    "BySegment",
    "Collection",
    "CollectionSettings",
    "Entry",
    "PackedSketch",
    "Traits",
    "Update",
]
