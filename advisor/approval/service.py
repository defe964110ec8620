"""Decisions on advice, for the console and the commands. Nothing here can reach the plant."""

from collections.abc import Collection
from datetime import datetime, timedelta

from advisor.approval.checks import against_change
from advisor.approval.lapse import has_lapsed, uptime_stamp
from advisor.approval.last_read import plant_as_last_read
from advisor.approval.operator_actions import checked_reason
from advisor.approval.outcomes import close_by_steps, lapse_overdue
from advisor.approval.plan import Plan, Restate, broken_limits
from advisor.approval.revert import as_revert, plant_after, rates_to_go_back_to
from advisor.approval.roles import Principal, require_role
from advisor.field.errors import InputError, Refusal
from advisor.field.recommendation import Recommendation, Status
from advisor.settings.root import Settings
from advisor.store.records import Approval, ApprovalState, StoredAdvice
from advisor.store.store import Store
from advisor.store.users import Role

# A daemon heard from within this time is taken to be running.
HEARTBEAT_FRESH = timedelta(seconds=30)


def _not_pending(advice: StoredAdvice) -> str | None:
    if advice.status is Status.PENDING:
        return None
    if advice.kind == "failed_cycle":
        return "it is a failed cycle, and holds no advice"
    if advice.status is Status.NO_CHANGE:
        return "it advises no change"
    if advice.decided_by and advice.status is not Status.EXPIRED:
        decision = "rejected" if advice.status is Status.REJECTED else "approved"
        return f"{advice.decided_by} has already {decision} it"
    return "it has expired" if advice.status is Status.EXPIRED else f"it is {advice.status}"


class ApprovalService:
    """Cheap to make: make a new one when the settings change."""

    def __init__(self, store: Store, settings: Settings, restate: Restate) -> None:
        self._store = store
        self._settings = settings
        self._fingerprint = settings.fingerprint()
        self._restate = restate

    def preview(self, advice_id: int, now: datetime, wells: Collection[str] | None = None) -> Plan:
        """What approving these wells would do. None is all of them, or those that a first person chose."""
        advice = self._store.advice.get(advice_id, now)
        if advice.recommendation is None or not advice.recommendation.moves:
            raise Refusal(f"recommendation {advice_id} cannot be approved: {_not_pending(advice)}")
        return self._judge(advice, self._chosen(advice, advice.recommendation, wells), now)

    def approve(
        self,
        advice_id: int,
        who: Principal,
        now: datetime,
        wells: Collection[str] | None = None,
        digest: str | None = None,
    ) -> StoredAdvice:
        """Record an approval, or the second one. `digest` is that of the plan which the person was shown."""
        require_role(self._store, who, Role.OPERATOR)
        # Simulating may be slow, so it comes before the transaction, which then judges everything again.
        chosen = self.preview(advice_id, now, wells).recommendation
        with self._store.transaction():
            require_role(self._store, who, Role.OPERATOR)
            lapse_overdue(self._store, now)
            advice = self._store.advice.get(advice_id, now)
            plan = self._judge(advice, chosen, now)
            if plan.problems:
                raise Refusal(f"recommendation {advice_id} cannot be approved: {'; '.join(plan.problems)}")
            if digest not in (None, plan.digest):
                raise Refusal(
                    f"the values of recommendation {advice_id} are not those shown: look at it again"
                )
            if advice.approval is None:
                self._record_first(plan, who, now)
            else:
                self._record_second(advice.approval, who, now)
            if advice.approval or not self._settings.writes.second_person:
                self._put_in_force(advice_id, who, now)
            return self._store.advice.get(advice_id, now)

    def reject(self, advice_id: int, who: Principal, reason: str, now: datetime) -> StoredAdvice:
        reason = checked_reason(reason)
        with self._store.transaction():
            require_role(self._store, who, Role.OPERATOR)
            if problem := _not_pending(self._store.advice.get(advice_id, now)):
                raise Refusal(f"recommendation {advice_id} cannot be rejected: {problem}")
            self._store.advice.update(
                advice_id, status=Status.REJECTED, decided_by=who.name, decided=now, reason=reason
            )
            self._store.approvals.drop_unseconded(now)
            self._store.audit.append(now, who.name, "reject", reason, advice_id=advice_id)
            self._store.totals.add("decisions", "rejected")
            return self._store.advice.get(advice_id, now)

    def propose_revert(self, advice_id: int, who: Principal, now: datetime) -> StoredAdvice:
        """New pending advice to go back to the earlier setpoints. It needs its own approval."""
        store = self._store
        require_role(store, who, Role.OPERATOR)
        advice = store.advice.get(advice_id, now)
        if advice.approval is None or advice.approval.finished is None:
            raise Refusal(f"recommendation {advice_id} has not been carried out, so there is nothing to undo")
        if advice.fingerprint != self._fingerprint:
            raise Refusal(f"the settings have changed since recommendation {advice_id}")
        inputs = store.advice.inputs(advice_id)
        snapshot = plant_after(store, advice.approval, inputs.snapshot)
        rates, warnings = rates_to_go_back_to(advice.approval, snapshot, self._settings)
        if not rates:
            cause = " ".join(warnings) or f"no change of recommendation {advice_id} is seen in the plant"
            raise Refusal(f"nothing to undo: {cause}")
        restated = self._restate(
            advice.approval.plan, inputs.model_copy(update={"snapshot": snapshot}), rates
        )
        proposal = as_revert(_exactly(restated, rates), advice_id, warnings)
        with store.transaction():
            for earlier in store.advice.awaiting_decision(now):
                if earlier.kind == "revert":
                    store.advice.update(
                        earlier.id, status=Status.SUPERSEDED, reason="A later proposal replaced it."
                    )
            store.approvals.drop_unseconded(now)
            inputs_id = store.advice.inputs_seen_from(advice_id, snapshot)
            new_id = store.advice.add(
                proposal,
                inputs_id,
                self._fingerprint,
                self._settings.advice.valid_for,
                now,
                reverts=advice_id,
            )
            store.audit.append(now, who.name, "propose_revert", proposal.summary, advice_id=new_id)
            return store.advice.get(new_id, now)

    def _chosen(
        self, advice: StoredAdvice, whole: Recommendation, wells: Collection[str] | None
    ) -> Recommendation:
        if wells is None:
            return advice.approval.plan if advice.approval else whole
        advised = {well.name: well.recommended for well in whole.moves}
        if strangers := [well for well in wells if well not in advised]:
            raise InputError(f"recommendation {advice.id} does not move {', '.join(strangers)}")
        if not wells:
            raise InputError("choose at least one well")
        if set(wells) == set(advised):
            return whole
        if problem := _not_pending(advice) or self._other_settings(advice):
            raise Refusal(f"recommendation {advice.id} cannot be approved: {problem}")
        if whole.step_test and whole.step_test.stage == "step":
            # Part of it would be an ordinary move, which no later advice would undo.
            raise Refusal(f"recommendation {advice.id} is a step test: approve all of its wells, or none")
        rates = {well: advised[well] for well in wells}
        return _exactly(self._restate(whole, self._store.advice.inputs(advice.id), rates), rates)

    def _other_settings(self, advice: StoredAdvice) -> str | None:
        return None if advice.fingerprint == self._fingerprint else "it was made under other settings"

    def _judge(self, advice: StoredAdvice, chosen: Recommendation, now: datetime) -> Plan:
        problem = _not_pending(advice) or self._other_settings(advice)
        problems = [problem] if problem else self._obstacles(advice, chosen, now)
        return Plan(advice_id=advice.id, recommendation=chosen, problems=tuple(problems))

    def _obstacles(self, advice: StoredAdvice, chosen: Recommendation, now: datetime) -> list[str]:
        moved = {well.name for well in chosen.moves}
        problems = [
            f"{lock.user} has locked {lock.well}"
            for lock in self._store.locks.active(now)
            if lock.well in moved
        ]
        # The cycle's own advice, taken whole, may trade a broken limit for another, and says so.
        going_back = advice.kind == "revert"
        broken = broken_limits(chosen) if going_back or len(moved) != advice.move_count else []
        then = self._store.advice.snapshot(advice.id)
        last_read = plant_as_last_read(self._store, then)
        problems += broken or against_change(chosen, then, last_read, going_back=going_back)
        if advice.approval and moved != {step.well for step in advice.approval.steps}:
            problems.append(f"{advice.approval.approved_by} approved another choice of wells")
        for other in self._store.approvals.in_state(ApprovalState.WAITING, ApprovalState.APPLYING):
            if other.state is ApprovalState.APPLYING or not has_lapsed(other, now):
                problems.append(f"recommendation {other.advice_id} is still being carried out")
        daemon = self._store.state.heartbeat()
        if daemon and abs(now - daemon.time) < HEARTBEAT_FRESH and daemon.fingerprint != advice.fingerprint:
            problems.append("the running daemon has other settings")
        return problems

    def _record_first(self, plan: Plan, who: Principal, now: datetime) -> None:
        writes = self._settings.writes
        self._store.approvals.add(
            Approval(
                advice_id=plan.advice_id,
                state=ApprovalState.NEEDS_SECOND,
                mode=writes.mode,
                approved_by=who.name,
                given=now,
                uptime=uptime_stamp(),
                lapses=now + writes.second_within,
                steps=plan.steps,
                plan=plan.recommendation,
            )
        )
        how = "To be keyed in." if writes.mode == "off" else "To be written by the daemon."
        for step in plan.steps:
            self._store.audit.append(
                now,
                who.name,
                "approve",
                how,
                advice_id=plan.advice_id,
                well=step.well,
                old=step.old,
                new=step.new,
                unit=plan.recommendation.units.gas,
            )

    def _record_second(self, approval: Approval, who: Principal, now: datetime) -> None:
        if approval.approved_by == who.name:
            raise Refusal(f"{who.name} has already approved it: the second approval must be another person's")
        self._store.approvals.update(approval.advice_id, seconded_by=who.name)
        note = f"Agrees with {approval.approved_by}."
        self._store.audit.append(now, who.name, "second", note, advice_id=approval.advice_id)

    def _put_in_force(self, advice_id: int, who: Principal, now: datetime) -> None:
        store, writes = self._store, self._settings.writes
        for earlier in store.approvals.in_state(ApprovalState.KEYING_IN):
            close_by_steps(store, earlier.advice_id, f"Recommendation {advice_id} was approved next.", now)
        keyed_in = writes.mode == "off"
        store.approvals.update(
            advice_id,
            state=ApprovalState.KEYING_IN if keyed_in else ApprovalState.WAITING,
            given=now,
            uptime=uptime_stamp(),
            lapses=now + (writes.key_in_within if keyed_in else writes.lapse_after),
        )
        store.advice.update(advice_id, status=Status.APPROVED, decided_by=who.name, decided=now)
        store.advice.supersede_pending(f"Recommendation {advice_id} was approved.", now)
        store.totals.add("decisions", "approved")


def _exactly(restated: Recommendation, rates: dict[str, float]) -> Recommendation:
    if {well.name: well.recommended for well in restated.moves} != rates:
        raise Refusal("the chosen wells cannot all be moved as the plant now stands")
    return restated
