"""Putting the application together, and its life from start to stop."""

import asyncio
import gc
import io
import logging
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

import orjson
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__, example, logs
from app.api import openapi, problems
from app.api.access import Access
from app.api.gateway import Gateway
from app.api.metrics import Metrics
from app.api.querying import Querying
from app.api.routes import collections, explorer, general, imports, queries, reads, writes
from app.api.service import Service
from app.catalog import CollectionSettings
from app.errors import OracleError
from app.importing import ImportOptions
from app.queries.rehearsal import rehearse
from app.settings import Settings
from app.store.connection import check_at_start

logger = logging.getLogger(__name__)

_DESCRIPTION = """Choose the best set of items whose values are uncertain, with bounds that hold.

The examples here run as they stand against the made-up collection that
`sketch-oracle serve --example` registers. There is also an [explorer](./)."""


async def _register_example(service: Service, wait: bool) -> None:
    try:
        for name in (example.NAME, example.SCRATCH):
            await service.create(name, CollectionSettings())
        body = io.BytesIO(orjson.dumps({"items": example.ITEMS}))
        await service.write(example.NAME, "items", body, ImportOptions(), wait)
    except OracleError as error:
        logger.warning("The example was not registered: %s", error)


async def _report_lag(service: Service, metrics: Metrics) -> None:
    while True:
        metrics.replica_lag.set(service.replica.lag_seconds)
        await asyncio.sleep(0.5)


def create_app(settings: Settings) -> FastAPI:
    metrics, access_log = Metrics(), logs.AccessLog()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        logs.configure()
        # By default a busy thread keeps the event loop waiting 5 ms for each turn.
        sys.setswitchinterval(0.0002)
        rehearse()
        app.state.service = service = Service(settings)
        app.state.querying = querying = Querying(service)
        reporting = asyncio.create_task(_report_lag(service, metrics))
        try:
            await check_at_start(service.connection)
            await service.replica.start()
            if settings.example:
                await _register_example(service, wait=not settings.no_worker)
            # What exists now lives for long. Scanning it again would only add pauses.
            gc.collect()
            gc.freeze()
            yield
        finally:
            reporting.cancel()
            querying.close()
            await service.close()
            access_log.flush()

    app = FastAPIOffline(
        title="Sketch Oracle",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        # Swagger UI would send the document's address to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.metrics = metrics
    queries.install(app)
    for module in (collections, writes, imports, reads, general, explorer):
        app.include_router(module.router)
    problems.install(app)
    log = None if settings.no_access_log else access_log
    app.add_middleware(Gateway, access=Access(settings), metrics=metrics, log=log)
    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    return app
