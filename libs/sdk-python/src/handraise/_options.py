from collections.abc import Callable, Sequence
from typing import Any, cast

from ._agent import Agent
from ._proposal import Proposal, Values
from ._request import Request, Routing, View
from ._shown import fingerprint, masked_in
from ._sync import SyncAgent


class ApprovalOptions(Routing, total=False):
    """Each function here gets the call's arguments by name, those that the reviewer does not see too."""

    agent: Agent | SyncAgent
    """The default is the agent of the task that is running, else what `connect()` finds."""
    question: str | Callable[[Values], str]
    """It must be the same for the same arguments, or a restarted process cannot take over."""
    context: str | Callable[[Values], str]
    view: View | Sequence[View] | Callable[[Values], View | Sequence[View] | None]
    """How the inbox draws the call's arguments."""
    session_id: str | Callable[[Values], str]
    when: Callable[[Values], bool]
    """Only calls for which this is not False need approval."""
    editable: bool


def option(value: Any, call: Proposal) -> Any:
    return value({**call.unseen, **call.values}) if callable(value) else value


def is_waived(options: ApprovalOptions, call: Proposal) -> bool:
    return option(options.get("when"), call) is False


def request_of(options: ApprovalOptions, call: Proposal) -> tuple[str, Request]:
    names = options.keys() & Request.__annotations__.keys()
    request = {name: option(cast(Values, options)[name], call) for name in names}
    request["operation"] = {"name": call.name, "arguments": call.arguments, "call_id": call.call_id}
    notes = list(call.notes)
    if masked := masked_in(call.values):
        notes.append(f"Stars hide values with the fingerprint {fingerprint(repr(masked))}.")
        # No policy approves a request that names its own quorum.
        request["quorum"] = request.get("quorum") or 1
    if notes:
        request["context"] = "\n".join(filter(None, [request.get("context"), *notes]))
    given = {name: value for name, value in request.items() if value is not None}
    return option(options.get("question") or f"Run {call.name}?", call), cast(Request, given)
