"""Puts the console, the API and the probes together."""

from typing import Any

from fastapi import FastAPI
from starlette.staticfiles import StaticFiles

from advisor.service.runtime import Runtime
from advisor.service.scenario_runner import ScenarioRunner
from advisor.web import probes
from advisor.web.access import ApiReader
from advisor.web.api import advice as advice_api
from advisor.web.api import plant as plant_api
from advisor.web.api.documents import ErrorDocument
from advisor.web.guard import Guard
from advisor.web.held_files import HeldFiles
from advisor.web.pages import (
    account,
    advice,
    csv_tables,
    decide,
    planning,
    records,
    report,
    trends,
    upload,
    valves,
    wells,
    what_if,
)
from advisor.web.problems import handle_problems
from connectors.tables.rows import MAX_FILE_BYTES

_API = "/api/v1"


def create_app(runtime: Runtime) -> FastAPI:
    prefix = runtime.settings.web.path_prefix
    # FastAPI's own documentation pages load from a CDN, which a plant cannot reach.
    app = FastAPI(
        title="gaslift-advisor",
        version="1",
        description="Reads advice and the plant's state. Decisions are made by people, in the console.",
        openapi_url=None,
        servers=[{"url": prefix}] if prefix else None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.runtime = runtime
    app.state.held_files = HeldFiles()
    app.state.scenarios = ScenarioRunner(runtime.store, lambda: runtime.cycle_began_s is not None)
    pages = (account, advice, decide, wells, trends, what_if, upload, planning, report, records, csv_tables)
    for module in (probes, valves, *pages):
        app.include_router(module.router, include_in_schema=False)
    for module in (advice_api, plant_api):
        app.include_router(module.router, prefix=_API, responses={"default": {"model": ErrorDocument}})

    @app.get(f"{_API}/openapi.json", include_in_schema=False)
    @app.get(_API, include_in_schema=False)
    def description(_: ApiReader) -> dict[str, Any]:
        return app.openapi()

    app.mount("/static", StaticFiles(packages=[("advisor.web", "static")]))
    app.add_middleware(Guard, prefix=prefix, upload_bytes={upload.PATH: MAX_FILE_BYTES})
    handle_problems(app)
    return app
