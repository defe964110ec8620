"""For monitors, which do not sign in. The causes of a fault are on the Health page, which needs one."""

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST

from advisor.service.runtime import Runtime
from advisor.store.database import DatabaseFailure

router = APIRouter()


@router.api_route("/healthz", methods=["GET", "HEAD"])
async def alive(request: Request) -> Response:
    """Needs neither the database nor a worker thread, so it answers while those hang."""
    runtime: Runtime = request.app.state.runtime
    if runtime.alive:
        return JSONResponse({"status": "alive"})
    return JSONResponse({"status": "stuck"}, 503)


@router.api_route("/readyz", methods=["GET", "HEAD"])
def ready(request: Request) -> Response:
    runtime: Runtime = request.app.state.runtime
    try:
        runtime.store.ping()
    except DatabaseFailure:
        return JSONResponse({"status": "not ready", "reason": "the database cannot be reached"}, 503)
    health = runtime.health()
    if health.ready:
        return JSONResponse({"status": "ready", "leader": health.leader})
    reason = "no cycle has succeeded lately" if health.alive else "the daemon is stuck"
    return JSONResponse({"status": "not ready", "reason": reason}, 503)


@router.get("/metrics")
def metrics(request: Request) -> Response:
    runtime: Runtime = request.app.state.runtime
    return Response(runtime.metrics(), media_type=CONTENT_TYPE_LATEST)
