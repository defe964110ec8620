import jsonschema

from advisor.approval.accounts import Accounts
from advisor.field.errors import Refusal


def test_every_answer_fits_the_openapi_description(console):
    console.plan_for_trips()
    console.add_past_tests()
    entry = console.cycle()
    console.visitor("operator").approve(entry.id)
    console.plant.rates = {well.name: well.recommended for well in entry.recommendation.wells}
    console.cycle()
    console.plant.fault = Refusal("the historian did not answer")
    failed, reader = console.cycle(), console.token_holder()
    console.add_gauges()
    description = reader.api("/openapi.json")
    paths = [(path, path.format(advice_id=entry.id, name="W1")) for path in description["paths"]]
    paths.append(("/api/v1/recommendations/{advice_id}", f"/api/v1/recommendations/{failed.id}"))
    paths.append(("/api/v1/recommendations/{advice_id}", "/api/v1/recommendations/99"))
    for template, path in paths:
        response, operation = reader.get(path), description["paths"][template]["get"]
        assert response.status_code == (404 if path.endswith("99") else 200), response.text
        assert response.json(), path
        assert operation["security"] == [{"token": []}]
        schema = operation["responses"]["200" if response.is_success else "default"]["content"][
            "application/json"
        ]
        jsonschema.Draft202012Validator(
            schema["schema"] | {"components": description["components"]}
        ).validate(response.json())


def test_a_recommendation_is_the_document_that_the_commands_print(console):
    entry, reader = console.cycle(), console.token_holder()
    assert (
        reader.api(f"/recommendations/{entry.id}")
        == reader.api("/recommendations/latest")
        == entry.document()
    )


def test_lists_are_filtered_and_paged(console):
    console.add_past_tests()
    for rate in (500.0, 400.0, 300.0):
        console.plant.rates["W1"] = rate
        console.cycle()
    reader = console.token_holder()

    def ids(**query):
        return [entry["id"] for entry in reader.api("/recommendations", **query)]

    assert (ids(limit=2), ids(limit=2, before=2), ids(status="pending")) == ([3, 2], [1], [3])
    assert ids(since="2026-03-01T09:00:02-03:00", until="2026-03-01T12:00:03Z") == [2]
    assert [test["lift_gas"] for test in reader.api("/tests", well="W2", offset=1, limit=2)] == [150, 900]
    assert "limit" in reader.get("/api/v1/tests?limit=1001").json()["error"]


def test_a_preview_tells_what_some_wells_would_do_and_decides_nothing(console):
    entry, reader = console.cycle(), console.token_holder()
    preview = reader.api(f"/recommendations/{entry.id}/preview", well="W4")
    assert [step["well"] for step in preview["steps"]] == ["W4"]
    assert "would pass the limit lift_gas" in preview["problems"][0]
    assert reader.client.post(f"/api/v1/recommendations/{entry.id}").status_code == 405
    assert console.entry(entry.id).status == "pending"


def test_a_revoked_token_is_refused(console):
    reader = console.token_holder()
    assert reader.api("/field")["gas_unit"] == "Mscf/d"
    Accounts(console.store).revoke_token(console.store.users.tokens()[0].name, console.now)
    response = reader.get("/api/v1/field")
    assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
