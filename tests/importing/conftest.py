import io

import pytest

from app.errors import InvalidRequest
from app.importing import ImportOptions, read_items


@pytest.fixture(scope="session")
def load():
    def load(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_items(io.BytesIO(data), ImportOptions(**options))

    return load


@pytest.fixture(scope="session")
def samples(load):
    """Reads a file to {id: samples}."""

    def samples(content, **options):
        return {item.id: item.samples.tolist() for item in load(content, **options).items}

    return samples


@pytest.fixture(scope="session")
def refusal(load):
    """The message with which a file is refused."""

    def refusal(content, error=InvalidRequest, **options):
        with pytest.raises(error) as caught:
            load(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a file of a few hundred rows span many batches."""
    monkeypatch.setattr("app.importing.files.source.CHUNK_BYTES", 61)
