"""For monitors, which do not sign in. The causes of a fault are on the Health page, which needs one.

None waits for one of the console's worker threads, since pages may hold them all while the database hangs.
"""

import asyncio

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST

from advisor.service.runtime import Runtime
from advisor.service.shared_call import shared_call
from advisor.store.database import DatabaseFailure

router = APIRouter()

_READY_PATIENCE_S = 5.0


@router.api_route("/healthz", methods=["GET", "HEAD"])
async def alive(request: Request) -> Response:
    runtime: Runtime = request.app.state.runtime
    if runtime.alive:
        return JSONResponse({"status": "alive"})
    return JSONResponse({"status": "stuck"}, 503)


@router.api_route("/readyz", methods=["GET", "HEAD"])
async def ready(request: Request) -> Response:
    runtime: Runtime = request.app.state.runtime
    try:
        async with asyncio.timeout(_READY_PATIENCE_S):
            await asyncio.wrap_future(shared_call(runtime.store.ping))
            health = await asyncio.wrap_future(shared_call(runtime.health))
    except (DatabaseFailure, TimeoutError):
        return JSONResponse({"status": "not ready", "reason": "the database cannot be reached"}, 503)
    if health.ready:
        return JSONResponse({"status": "ready", "leader": health.leader})
    reason = "no cycle has succeeded lately" if health.alive else "the daemon is stuck"
    return JSONResponse({"status": "not ready", "reason": reason}, 503)


@router.get("/metrics")
async def metrics(request: Request) -> Response:
    runtime: Runtime = request.app.state.runtime
    return Response(await asyncio.wrap_future(shared_call(runtime.metrics)), media_type=CONTENT_TYPE_LATEST)
