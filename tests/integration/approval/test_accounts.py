import pytest
from argon2 import PasswordHasher

from advisor.approval.accounts import Accounts, SignInFailed, TooManyAttempts
from advisor.field.errors import InputError, Refusal
from advisor.store.tables import metadata
from advisor.store.users import Role
from tests.support.records import MINUTE, NOW

PASSWORD = "caf\u00e9 at night"


@pytest.fixture
def accounts(store, monkeypatch):
    monkeypatch.setattr("advisor.approval.accounts._HASHER", PasswordHasher(1, 8, 1))
    accounts = Accounts(store)
    assert not accounts.any_accounts()
    accounts.add_user("ana", Role.OPERATOR, PASSWORD, NOW)
    return accounts


def test_no_secret_is_stored(store, accounts):
    secrets = [PASSWORD, accounts.sign_in("ana", "cafe\u0301 at night", NOW), accounts.add_token("bi", NOW)]
    stored = str([store.database.rows(table.select()) for table in metadata.sorted_tables])
    assert "$argon2id$" in stored
    assert not any(secret in stored for secret in secrets)


def test_bad_names_and_passwords_are_refused(accounts):
    for name, password in (("(daemon)", PASSWORD), ("=1", PASSWORD), ("a\n", PASSWORD), ("bo", "short")):
        with pytest.raises(InputError):
            accounts.add_user(name, Role.VIEWER, password, NOW)
    with pytest.raises(Refusal, match="ana already exists"):
        accounts.add_user("Ana", Role.VIEWER, PASSWORD, NOW)
    for name, password in (("ana", ""), ("nobody", PASSWORD), ("a\0\udcff", "\udcff" * 100_000)):
        with pytest.raises(SignInFailed, match=r"^wrong name or password$"):
            accounts.authenticate(name, password, NOW)


def test_guessing_is_throttled_without_locking_out_other_places(accounts):
    for _ in range(5):
        with pytest.raises(SignInFailed, match="wrong"):
            accounts.sign_in("ana", "a guess", NOW, "office")
    with pytest.raises(TooManyAttempts):
        accounts.sign_in("ana", PASSWORD, NOW + MINUTE, "office")
    for _ in range(25):
        assert accounts.sign_in("ana", PASSWORD, NOW + MINUTE, "control room")
    assert accounts.sign_in("ana", PASSWORD, NOW + 6 * MINUTE, "office")


def test_one_address_cannot_try_many_names(accounts):
    for number in range(20):
        with pytest.raises(SignInFailed, match="wrong"):
            accounts.sign_in(f"user{number}", "a guess", NOW, "office")
    with pytest.raises(TooManyAttempts):
        accounts.sign_in("ana", PASSWORD, NOW, "office")


def test_sessions_end_when_idle_and_when_old(accounts):
    idle, busy = (accounts.sign_in("ana", PASSWORD, NOW) for _ in range(2))
    assert accounts.session(idle, NOW + 119 * MINUTE, touch=False)
    assert not accounts.session(idle, NOW + 121 * MINUTE)
    assert [bool(accounts.session(busy, NOW + hour * 60 * MINUTE)) for hour in range(14)] == [True] * 13 + [
        False
    ]


def test_any_change_to_an_account_ends_its_sessions(accounts):
    for change in (
        accounts.sign_out,
        lambda _: accounts.set_role("ana", Role.VIEWER, NOW),
        lambda _: accounts.change_own_password("ana", PASSWORD, PASSWORD, NOW),
        lambda _: accounts.set_disabled("ana", True, NOW),
    ):
        secret = accounts.sign_in("ana", PASSWORD, NOW)
        change(secret)
        assert accounts.session(secret, NOW) is None
    with pytest.raises(SignInFailed):
        accounts.sign_in("ana", PASSWORD, NOW)


def test_a_token_reads_until_it_is_revoked(accounts):
    secret = accounts.add_token("bi", NOW)
    who = accounts.token(secret)
    assert (who.may_act_as(Role.VIEWER), who.may_act_as(Role.OPERATOR)) == (True, False)
    assert accounts.session(secret, NOW) is None
    accounts.revoke_token("bi", NOW)
    assert accounts.token(secret) is None
