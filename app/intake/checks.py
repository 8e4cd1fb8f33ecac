"""What can be refused of settings and items without sketching anything."""

from app.catalog import CollectionSettings
from app.errors import InvalidRequest
from app.items import Item, StatedPrior
from app.learning import check_item, stated_sources


def check_sketchable(item: Item, settings: CollectionSettings) -> None:
    """Raise InvalidRequest if the item does not go with these settings."""
    check_item(item, settings.learning)
    for source in stated_sources(item, settings.learning):
        settings.sketch.check_source(source, settings.valuation)


def check_settings(settings: CollectionSettings) -> None:
    """Raise InvalidRequest if the settings do not go with each other."""
    settings.sketch.check_settings(settings.valuation)
    if settings.learning is not None and isinstance(settings.learning.prior, StatedPrior):
        try:
            settings.sketch.check_source(settings.learning.prior.distribution, settings.valuation)
        except InvalidRequest as error:
            raise InvalidRequest(f"learning.prior: {error}") from None
