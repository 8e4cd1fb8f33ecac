"""The worker: it claims jobs, fits collections, sketches items and publishes the sketches."""

from app.worker.loop import Worker, work

__all__ = ["Worker", "work"]
