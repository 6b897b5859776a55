"""From a question's end to its one run."""

from typing import Any

from . import _calls as calls
from ._errors import Closed, HandraiseError, NotRun
from ._json import operation_digest
from ._link import PATIENCE_S, Link
from ._permit import Permit
from ._proposal import Proposal, fault_of
from ._records import Execution, Resume
from ._shown import merge_patch
from ._timeline import describe

MAX_SUMMARY_CHARS = 1000
ENDINGS = {
    "denied": "A person denied this action.",
    "expired": "Nobody decided in time. This is not a refusal.",
    "cancelled": "The request for approval was withdrawn.",
    "orphaned": "The request for approval was closed before anybody decided.",
    "invalid_edit": "A person approved this action with changes that the tool cannot take.",
}
EARLIER_RUNS = {
    "succeeded": "It ran and succeeded.",
    "failed": "It ran and failed.",
    "redeemed": "It was started, and whether it finished is unknown.",
}


def refusal(link: Link, resume: Resume, fault: str | None = None) -> NotRun:
    """Also acknowledges the resume, which nobody will redeem."""
    link.send_in_background(calls.ack(resume.intervention_id))
    outcome, reason = ("invalid_edit", fault) if fault else (resume.outcome, resume.reason)
    message = f"{ENDINGS[outcome]} The action was not carried out." + (f" Reason: {reason}" if reason else "")
    return NotRun(outcome, resume.intervention_id, message, reason)


def already_redeemed(id: str, execution: Execution | None) -> NotRun:
    earlier = EARLIER_RUNS[execution.status if execution else "redeemed"]
    message = f"The approval of this call was used before, so it was not run again. {earlier}"
    return NotRun("already_redeemed", id, message, None, execution)


async def redeem(
    link: Link,
    resume: Resume,
    call: Proposal,
    asked: dict[str, Any],
    key: str,
    receipt: str | None = None,
    *,
    claim: str | None = None,
) -> Permit:
    """Raises `NotRun` unless this attempt may run the call. `asked` are the arguments of the question."""
    if resume.outcome != "approved":
        raise refusal(link, resume)
    id, patch = resume.intervention_id, resume.operation.patch if resume.operation else None
    approved = merge_patch(asked, patch) if patch else asked
    try:
        values = call.values_for(approved)
        digest = operation_digest(call.name, approved)
    except Exception as error:
        raise refusal(link, resume, fault_of(error) or type(error).__name__) from error
    if receipt:
        return Permit(id, call.name, approved, receipt, resume, values, None)
    try:
        unedited = None if patch is None else operation_digest(call.name, asked)
        answer = await link.briefly(calls.redeem(id, digest, key, unedited, claim))
    except HandraiseError as error:
        if error.code != "already_redeemed":
            raise
        execution = error.details.get("intervention", {}).get("execution")
        raise already_redeemed(id, execution and Execution.from_json(execution)) from None
    edit = answer["intervention"]["decision"]["patch"] if patch else None
    return Permit(id, call.name, approved, answer["receipt"], resume, values, edit)


async def report(link: Link, permit: Permit, failure: BaseException | None) -> None:
    """It never raises: the action has run, and its result or error is worth more to the caller than ours."""
    if failure is None:
        call = calls.report(permit.id, "succeeded", None)
    elif isinstance(failure, GeneratorExit):
        call = calls.report(permit.id, "succeeded", "Its caller stopped reading before the end.")
    else:
        call = calls.report(permit.id, "failed", describe(failure)[:MAX_SUMMARY_CHARS])
    try:
        await link.persist(call, PATIENCE_S)
    except (HandraiseError, Closed) as error:
        link.report(error)
