"""Every route, against every kind of visitor."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from tests.support.console import console_document, running_console

OPEN = "GET /healthz, GET /readyz, GET /metrics, GET /sign-in, POST /sign-in, POST /sign-out"
WALL = (
    "GET /, GET /live, GET /recommendations, GET /recommendations/1, GET /wells, GET /well, GET /tests,"
    " GET /trips, GET /routing, GET /proof, GET /health, GET /trends, GET /trends.json, GET /trends.csv,"
    " GET /wells.csv, GET /recommendations.csv, GET /recommendations/1/wells.csv, GET /tests.csv,"
    " GET /next-tests.csv, GET /trips.csv, GET /routing.csv, GET /proof.csv, GET /cycles.csv, GET /valves,"
    " GET /steps.csv"
)
VIEWER = (
    "GET /audit, GET /audit.csv, POST /audit/verify, GET /account, POST /account,"
    " POST /recommendations/1/replay, GET /report, GET /report.html, GET /what-if, POST /what-if"
)
OPERATOR = (
    "GET /recommendations/1/review, POST /recommendations/1/review, POST /recommendations/1/approve,"
    " GET /recommendations/1/reject, POST /recommendations/1/reject, POST /recommendations/1/revert,"
    " POST /recommendations/1/routing, POST /routing, POST /routing/search, POST /well/lock,"
    " POST /well/unlock, POST /health/cycle"
)
ENGINEER = "POST /well/overrule, GET /tests/upload, POST /tests/upload, POST /tests/import"
LEVELS = [
    [tuple(route.split()) for route in level.split(", ")]
    for level in (OPEN, WALL, VIEWER, OPERATOR, ENGINEER)
]


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    with running_console(tmp_path_factory.mktemp("roles"), console_document()) as console:
        console.cycle()
        yield console


def routes_of(console):
    return {
        (method, re.sub(r"\{name.*\}", "W1", route.path.replace("{advice_id}", "1")))
        for route in iter_route_contexts(console.app.routes)
        for method in route.methods or ()
        if method != "HEAD"
    }


def api_routes(console):
    return [route for route in routes_of(console) if route[1].startswith("/api/")]


def refused(visitor, method, path):
    url = f"{path}?name=W1"
    # The price is refused, so that no what-if starts.
    response = visitor.get(url) if method == "GET" else visitor.post(url, **{"price:oil": "none"})
    assert response.status_code < 500, (path, response.text)
    # A wrong password also gets 401, but from the route itself.
    if path in ("/sign-in", "/account") and response.status_code == 401:
        return False
    return response.status_code in (401, 403) or response.headers.get("location", "").startswith("/sign-in")


def test_this_file_names_every_route_and_the_api_only_reads(console):
    api = api_routes(console)
    assert routes_of(console) - set(api) == {route for level in LEVELS for route in level}
    assert {method for method, _ in api} == {"GET"}


@pytest.mark.parametrize("wall", [False, True])
@pytest.mark.parametrize(
    ("who", "reach"), [(None, 0), ("token", 0), ("viewer", 2), ("operator", 3), ("engineer", 4)]
)
def test_each_visitor_reaches_exactly_the_routes_of_their_role(console, who, reach, wall):
    console.reload(web={"view_without_sign_in": wall})
    visitor = console.token_holder() if who == "token" else console.visitor(who)
    expected = {route: rank > max(reach, wall) for rank, level in enumerate(LEVELS) for route in level}
    expected |= dict.fromkeys(api_routes(console), who is None)
    order = sorted(expected, key=lambda route: route[1] == "/sign-out")
    assert {route: refused(visitor, *route) for route in order} == expected


def test_every_form_needs_its_own_sessions_token_and_this_site(console):
    engineer, other = console.visitor("engineer"), console.visitor("engineer")
    own, foreign, before = engineer.csrf(), other.csrf(), console.store.audit.head()
    attempts = [
        ({}, {}),
        ({"csrf": foreign}, {}),
        ({"csrf": "é"}, {}),
        ({"csrf": own}, {"Sec-Fetch-Site": "cross-site"}),
    ]
    for path in [path for method, path in routes_of(console) if method == "POST"]:
        for fields, headers in attempts:
            response = engineer.client.post(f"{path}?name=W1", data={"reason": "x"} | fields, headers=headers)
            assert response.status_code == 403, path
    assert console.store.audit.head() == before
    assert console.entry(1).status == "pending"


def test_people_are_offered_only_what_they_may_do(console):
    console.reload(web={"view_without_sign_in": True})
    assert "Sign in to decide" in console.visitor().page("/")
    viewer, operator = console.visitor("viewer"), console.visitor("operator")
    assert "Review and approve" not in viewer.page("/")
    assert "Review and approve" in operator.page("/")
    assert "Lock this well" not in viewer.page("/well", name="W1")
    assert "Upload a file" not in operator.page("/tests")
