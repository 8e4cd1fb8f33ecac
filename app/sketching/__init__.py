"""From an item's distribution to its sketch, and the theorems on what that loses."""

from typing import Annotated

from pydantic import Field

from app.sketching.centroid import Centroid
from app.sketching.method import SketchFailure
from app.sketching.paper import Paper
from app.sketching.sketch import Shape, Sketch
from app.sketching.theorems import Guarantee, Theorem, guarantee

AnyMethod = Annotated[Centroid | Paper, Field(discriminator="method")]

__all__ = [
    "AnyMethod",
    "Centroid",
    "Guarantee",
    "Paper",
    "Shape",
    "Sketch",
    "SketchFailure",
    "Theorem",
    "guarantee",
]
