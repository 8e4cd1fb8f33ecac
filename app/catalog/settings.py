"""What is fixed when a collection is made."""

from typing import Any

from app.learning.settings import Learning
from app.sketching import AnyMethod, Centroid
from app.specs import Spec
from app.valuations import AnyValuation, Max


class CollectionSettings(Spec):
    """The valuation that queries use unless they name another, and how items are sketched."""

    valuation: AnyValuation = Max()
    sketch: AnyMethod = Centroid()
    learning: Learning | None = None

    def to_json(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()

    def stated(self) -> dict[str, Any]:
        """The settings that were given rather than left to their defaults, as JSON values."""
        return self.model_dump(mode="json", include=self.model_fields_set, exclude_none=True)

    def contradicted_by(self, other: "CollectionSettings") -> str:
        """Those of these settings that `other` states otherwise, in words. Empty if none."""
        return " and ".join(
            f"the {name} {getattr(self, name).model_dump_json(exclude_none=True)}"
            for name in other.stated()
            if getattr(self, name) != getattr(other, name)
        )
