import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Literal, NotRequired, TypedDict

from ._calls import id_text
from ._errors import invalid
from ._json import operation_digest, stable_id
from ._records import camel
from ._values import as_json

MAX_ID_CHARS = 200
KEPT_ID_CHARS = 150


class Choice(TypedDict):
    value: str | float | bool
    label: NotRequired[str]


class Operation(TypedDict):
    name: str
    arguments: NotRequired[Any]
    call_id: NotRequired[str]
    digest: NotRequired[str]


class DiffView(TypedDict):
    """Draws two arguments as a diff. Each is named by a JSON pointer, such as "/old_string"."""

    kind: Literal["diff"]
    before: str
    after: str


class TextView(TypedDict):
    """Draws one argument, which `text` names by a JSON pointer, such as "/command"."""

    kind: Literal["patch", "shell", "code", "markdown"]
    text: str


View = DiffView | TextView


class Routing(TypedDict, total=False):
    """Who is asked, how urgently and for how long."""

    agent_name: str
    task_id: str
    requested_by: str
    """The person on whose behalf it is asked. They cannot approve it."""
    type: Literal["approval_needed", "clarification", "permission", "error", "cost_limit"]
    priority: Literal["low", "medium", "high", "urgent"]
    ttl_ms: int
    approvers: list[str]
    quorum: int
    escalate_after_ms: int
    escalate_to: list[str]


class Details(Routing, total=False):
    """The fields of a request that a short form does not set itself."""

    id: str
    again: bool
    """If the id's question ended with no decision, asks anew under a derived id. A denial is never asked again."""
    session_id: str
    gate_id: str
    context: str
    constraints: Mapping[str, Any]
    operation: Operation
    view: View | Sequence[View]
    """How the inbox draws the operation's arguments."""
    expires_at: datetime | str
    on_deny: Literal["continue", "fail"]
    resume: Mapping[str, str]
    resume_payload: Any


class Request(Details, total=False):
    """The fields of a request, besides its question."""

    kind: Literal["confirm", "choice", "text_input", "inform", "form"]
    choices: Sequence[str | Choice]
    editable: bool
    """With False, nobody can approve it with a patch."""


def refuse_unknown(given: Mapping[str, object], known: type) -> None:
    if unknown := sorted(given.keys() - known.__annotations__.keys()):
        raise TypeError(f"Unknown field {', '.join(map(repr, unknown))}.")


def on_the_wire(fields: Mapping[str, object], known: type) -> dict[str, Any]:
    refuse_unknown(fields, known)
    return {camel(name): value for name, value in fields.items() if value is not None}


def _new_id(task_id: str | None, gate_id: str | None) -> str:
    if not (task_id and gate_id):
        return f"intr:{uuid.uuid4()}"
    readable = f"intr:{task_id}:{str(gate_id).replace('%', '%25').replace(':', '%3A')}"
    # The gateway counts in UTF-16 units here.
    fits = len(readable.encode("utf-16-le", "surrogatepass")) <= 2 * MAX_ID_CHARS
    return readable if fits else f"intr:{stable_id(task_id, gate_id)}"


def again_id(id: str, count: int) -> str:
    """The id under which a question is asked again for the `count`th time, the same as in TypeScript."""
    readable = f"{id}.again-{count}"
    return readable if len(readable) <= MAX_ID_CHARS else f"{id[:KEPT_ID_CHARS]}.{stable_id(id)}.again-{count}"


def prepare(agent_id: str | None, question: str, request: Request) -> dict[str, Any]:
    """A copy that the caller cannot change. Its id is settled here, so a repeat after an outage cannot ask twice."""
    body = {"question": question, **on_the_wire(request, Request)}
    if agent_id is not None:
        body["agentId"] = agent_id
    for name in body.keys() & {"id", "taskId", "gateId"}:
        body[name] = id_text(body[name])
    body["id"] = body.get("id") or _new_id(body.get("taskId"), body.get("gateId"))
    if isinstance(deadline := request.get("expires_at"), datetime):
        if deadline.utcoffset() is None:
            raise invalid("expires_at: it needs a time zone.")
        body["expiresAt"] = deadline.astimezone(UTC).isoformat()
    if operation := request.get("operation"):
        digest = operation_digest(operation.get("name", ""), operation.get("arguments"))
        body["operation"] = {"digest": digest, **on_the_wire(operation, Operation)}
    copy: dict[str, Any] = as_json(body)
    return copy
