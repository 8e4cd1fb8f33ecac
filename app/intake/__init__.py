"""From the body of a write to checked, encoded items. One bad item refuses them all.

A large body is taken in by a process of its own (see `main`), so that the API's event loop is not
held up and the memory goes back to the system afterwards.
"""

from app.intake.assignment import Assignment, Intake, Kind, Mode
from app.intake.bodies import Deletion, Observations, Patches, Registration
from app.intake.checks import check_settings, check_sketchable
from app.intake.reading import main, take_in

__all__ = [
    "Assignment",
    "Deletion",
    "Intake",
    "Kind",
    "Mode",
    "Observations",
    "Patches",
    "Registration",
    "check_settings",
    "check_sketchable",
    "main",
    "take_in",
]
