import pytest

from advisor.approval.accounts import Accounts
from tests.support.console import PASSWORD, Page, console_document, running_console

REFRESH = {"X-Live-Refresh": "1"}


def signed_in(visitor):
    return visitor.get("/audit").status_code == 200


def test_with_no_account_the_page_says_how_to_make_one(console):
    assert "advisor user add NAME" in console.visitor().page("/sign-in")
    console.add_user("viewer")
    assert "advisor user add" not in console.visitor().page("/sign-in")


def test_signing_in_leads_back_to_the_page_under_a_new_cookie(console):
    visitor = console.visitor()
    form = Page.of(visitor.get("/wells?find=W%262", follow_redirects=True))
    before = dict(visitor.client.cookies)
    response = visitor.sign_in(console.add_user("viewer"), next=form.values("next"))
    assert response.headers["location"] == "/wells?find=W%262"
    assert "HttpOnly; Path=/; SameSite=lax" in response.headers["set-cookie"]
    assert not signed_in(console.visitor(cookies=before))


def test_signing_in_never_leads_to_another_site(console):
    visitor = console.visitor()
    for elsewhere in (
        "//other.invalid",
        "https://other.invalid",
        "/\\other.invalid",
        "/\t/other.invalid",
        "/a\r\nX: y",
    ):
        assert visitor.page("/sign-in", next=elsewhere).values("next") == ["/"]
    assert visitor.sign_in(console.add_user("viewer"), next="//other.invalid").headers["location"] == "/"


def test_wrong_passwords_are_limited_and_the_limit_ends(console):
    name, visitor = console.add_user("operator"), console.visitor()
    for _ in range(5):
        assert "Wrong name or password" in Page.of(visitor.sign_in(name, "wrong"), 401)
    # No proxy is trusted, so naming another address gains nothing.
    visitor.client.headers["X-Forwarded-For"] = "127.0.0.9"
    assert "Too many failed attempts" in Page.of(visitor.sign_in(name), 429)
    console.wait(minutes=6)
    assert visitor.sign_in(name).status_code == 303


def test_behind_a_trusted_proxy_attempts_count_for_each_client(tmp_path):
    with running_console(tmp_path, console_document(web={"trusted_proxies": ["127.0.0.1"]})) as console:
        name = console.add_user("operator")
        # Some proxies add the client's port, which differs for each connection.
        guesses = [console.visitor(headers={"X-Forwarded-For": f"127.0.0.9:{5000 + n}"}) for n in range(6)]
        assert [guess.sign_in(name, "wrong").status_code for guess in guesses][-1] == 429
        assert console.visitor(headers={"X-Forwarded-For": "127.0.0.10"}).sign_in(name).status_code == 303


def test_the_live_refresh_keeps_no_session_alive(console):
    idle, busy = console.visitor("viewer"), console.visitor("viewer")
    console.wait(minutes=110)
    assert idle.get("/", headers=REFRESH).status_code == 200
    assert signed_in(busy)
    console.wait(minutes=20)
    assert idle.get("/", headers=REFRESH).status_code == 401
    assert signed_in(busy)


def test_a_session_in_use_ends_all_the_same(console):
    console.reload(web={"session_for": "1h"})
    visitor = console.visitor("viewer")
    console.wait(minutes=59)
    assert signed_in(visitor)
    console.wait(minutes=2)
    assert not signed_in(visitor)


@pytest.mark.parametrize("ending", ["sign out", "disable"])
def test_an_ended_session_is_of_no_use_to_a_copied_cookie(console, ending):
    visitor = console.visitor("operator")
    copy = console.visitor(cookies=dict(visitor.client.cookies))
    assert signed_in(copy)
    if ending == "sign out":
        visitor.post("/sign-out")
    else:
        Accounts(console.store).set_disabled("operator", True, console.now)
    assert not signed_in(copy)


def test_a_form_sent_after_the_session_ended_does_nothing_and_says_so(console):
    advice, operator = console.cycle(), console.visitor("operator")
    console.reload(web={"session_idle": "1m"})
    console.wait(minutes=2)
    response = operator.post(f"/recommendations/{advice.id}/reject", reason="Late.")
    assert "nothing was done" in operator.page(response.headers["location"])
    assert console.entry(advice.id).status == "pending"


def test_changing_a_password_needs_the_old_one(console):
    visitor, new = console.visitor("viewer"), "a new password"
    assert "differ" in Page.of(visitor.post("/account", old=PASSWORD, new=new, again="other"), 400)
    assert "Wrong name or password" in Page.of(visitor.post("/account", old="wrong", new=new, again=new), 401)
    visitor.post("/account", old=PASSWORD, new=new, again=new)
    assert not signed_in(visitor)
    assert visitor.sign_in("viewer", new).status_code == 303
