"""Who is asking, and whether they may."""

from advisor.field.errors import Refusal
from advisor.field.value import Value
from advisor.store.store import Store
from advisor.store.users import Role


class Forbidden(Refusal):
    """The asker is known, but may not do this."""


class Principal(Value):
    """A person who has given their password, or an API token."""

    name: str
    role: Role
    is_token: bool = False

    def may_act_as(self, role: Role) -> bool:
        return self.role.includes(role) and (role is Role.VIEWER or not self.is_token)


def require_role(store: Store, who: Principal, role: Role) -> None:
    """Judged by the account as it is now, not as it was at sign-in."""
    if who.is_token:
        raise Forbidden("an API token can only read")
    user = store.users.get(who.name)
    if user is None or user.disabled:
        raise Forbidden(f"the account {who.name} is disabled")
    if not user.role.includes(role):
        raise Forbidden(f"this needs an {role}, and {who.name} has the role {user.role}")
