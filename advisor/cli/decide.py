"""approve, reject, revert, lock, unlock and routing. They only record; the daemon does any writing."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from advisor.cli.common import ConfigOption, IdArgument, JsonOption, print_json, print_table, say
from advisor.cli.sign_in import PasswordStdinOption, UserOption, now, opened, signed_in
from advisor.field.errors import InputError, Refusal

if TYPE_CHECKING:
    from advisor.approval.plan import Plan
    from advisor.approval.service import ApprovalService
    from advisor.settings.root import Settings
    from advisor.store.records import Approval
    from advisor.store.store import Store

commands = typer.Typer()
routing = typer.Typer(help="Which manifold each well flows to.", no_args_is_help=True)
commands.add_typer(routing, name="routing")

WellArgument = Annotated[str, typer.Argument(metavar="WELL")]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why; kept in the audit trail.")]


def _approval_service(settings: "Settings", store: "Store") -> "ApprovalService":
    from advisor.approval.service import ApprovalService
    from advisor.service.restate import Restater

    return ApprovalService(store, settings, Restater(settings))


def _show(plan: "Plan", settings: "Settings") -> None:
    from advisor.field.units import format_amount

    advice = plan.recommendation
    rows = [(step.well, f"{step.old:.10g}", f"{step.new:.10g}") for step in plan.steps]
    print_table(("Well", f"From ({advice.units.gas})", f"To ({advice.units.gas})"), rows, numeric=(1, 2))
    for use in advice.limits:
        unit = advice.units.unit(use.stream.quantity)
        say(f"Limit {use.name}: {format_amount(use.used)} of {format_amount(use.limit)} {unit}")
    say(f"Gain: {format_amount(advice.value.gain)} {settings.field.currency} a day")
    for warning in advice.warnings:
        say(f"Warning: {warning}")


def _what_next(approval: "Approval") -> str:
    from advisor.store.records import ApprovalState

    if approval.state is ApprovalState.NEEDS_SECOND:
        return "A second person must now approve it too."
    if approval.mode == "off":
        return "Writes are off: key these values in, in this order."
    return (
        f"A running daemon now writes them. If none has begun by {approval.lapses:%H:%M:%S} UTC, it lapses."
    )


@commands.command()
def approve(
    advice_id: IdArgument,
    config: ConfigOption,
    user: UserOption,
    password_stdin: PasswordStdinOption = False,
    wells: Annotated[
        list[str] | None, typer.Option("--well", metavar="NAME", help="Only this well; may be repeated.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the values, limits and gain only.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Approve a recommendation, or some of its wells."""
    with signed_in(config, user, password_stdin) as (settings, store, who):
        service = _approval_service(settings, store)
        plan = service.preview(advice_id, now(), wells or None)
        if plan.problems:
            raise Refusal(f"recommendation {advice_id} cannot be approved: {'; '.join(plan.problems)}")
        if not as_json:
            _show(plan, settings)
        elif dry_run:
            print_json(plan.recommendation.model_dump(mode="json"))
        if dry_run:
            return
        if wells and sys.stdin.isatty() and not typer.confirm("Approve these values?", err=True):
            raise Refusal("nothing was approved")
        advice = service.approve(advice_id, who, now(), wells or None, plan.digest)
    if as_json:
        print_json(advice.document())
    elif advice.approval:
        say(f"{who.name} approved recommendation {advice_id}. {_what_next(advice.approval)}")


@commands.command()
def reject(
    advice_id: IdArgument,
    config: ConfigOption,
    user: UserOption,
    password_stdin: PasswordStdinOption = False,
    reason: ReasonOption = "Rejected on the command line, with no reason given.",
    as_json: JsonOption = False,
) -> None:
    """Turn a recommendation down."""
    with signed_in(config, user, password_stdin) as (settings, store, who):
        advice = _approval_service(settings, store).reject(advice_id, who, reason, now())
    if as_json:
        print_json(advice.document())
    else:
        say(f"{who.name} rejected recommendation {advice_id}.")


@commands.command()
def revert(
    advice_id: IdArgument,
    config: ConfigOption,
    user: UserOption,
    password_stdin: PasswordStdinOption = False,
    as_json: JsonOption = False,
) -> None:
    """Propose going back to the setpoints from before a recommendation."""
    with signed_in(config, user, password_stdin) as (settings, store, who):
        service = _approval_service(settings, store)
        proposal = service.propose_revert(advice_id, who, now())
        if as_json:
            print_json(proposal.document())
            return
        plan = service.preview(proposal.id, now())
    _show(plan, settings)
    verdict = (
        f"It cannot be approved: {'; '.join(plan.problems)}."
        if plan.problems
        else "It needs its own approval."
    )
    say(f"This is recommendation {proposal.id}. {verdict}")


@commands.command()
def lock(
    well: WellArgument,
    config: ConfigOption,
    user: UserOption,
    reason: ReasonOption,
    span: Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Such as 8h or 3d.")] = None,
    password_stdin: PasswordStdinOption = False,
) -> None:
    """Order a well left alone."""
    from advisor.approval.operator_actions import OperatorActions
    from advisor.settings.types import parse_duration

    try:
        until = None if span is None else now() + parse_duration(span)
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    with signed_in(config, user, password_stdin) as (settings, store, who):
        OperatorActions(store, settings).lock(well, who, reason, now(), until)
    say(f"{well} is locked until " + (f"{until:%Y-%m-%d %H:%M} UTC." if until else "someone unlocks it."))


@commands.command()
def unlock(
    well: WellArgument, config: ConfigOption, user: UserOption, password_stdin: PasswordStdinOption = False
) -> None:
    """End a well's lock."""
    from advisor.approval.operator_actions import OperatorActions

    with signed_in(config, user, password_stdin) as (settings, store, who):
        OperatorActions(store, settings).unlock(well, who, now())
    say(f"{well} is unlocked.")


@commands.command()
def locks(config: ConfigOption, as_json: JsonOption = False) -> None:
    """List the wells that operators have locked."""
    with opened(config) as (_, store):
        active = store.locks.active(now())
    if as_json:
        print_json([each.model_dump(mode="json") for each in active])
        return
    rows = [
        (each.well, each.user, f"{each.until:%Y-%m-%d %H:%M}" if each.until else "", each.reason)
        for each in active
    ]
    print_table(("Well", "By", "Until (UTC)", "Reason"), rows)


@routing.command("confirm")
def confirm_routing(
    advice_id: IdArgument, config: ConfigOption, user: UserOption, password_stdin: PasswordStdinOption = False
) -> None:
    """Record that a recommendation's valve moves have been made."""
    from advisor.approval.operator_actions import OperatorActions

    with signed_in(config, user, password_stdin) as (settings, store, who):
        OperatorActions(store, settings).confirm_routing(advice_id, who, now())
    say("The routing is on record. The next cycle advises rates for it.")


@routing.command("set")
def set_routing(
    well: WellArgument,
    manifold: Annotated[str, typer.Argument(metavar="MANIFOLD")],
    config: ConfigOption,
    user: UserOption,
    password_stdin: PasswordStdinOption = False,
) -> None:
    """Record that one well now flows to a manifold."""
    from advisor.approval.operator_actions import OperatorActions

    with signed_in(config, user, password_stdin) as (settings, store, who):
        OperatorActions(store, settings).set_routing({well: manifold}, who, now())
    say(f"{well} is on record as flowing to {manifold}.")


@routing.command("show")
def show_routing(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Print the routing on record."""
    from advisor.approval.operator_actions import OperatorActions

    with opened(config) as (settings, store):
        manifolds = OperatorActions(store, settings).routing()
    if as_json:
        print_json(manifolds)
    else:
        print_table(("Well", "Manifold"), manifolds.items())
