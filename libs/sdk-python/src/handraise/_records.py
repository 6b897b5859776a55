"""What the API answers. Times are ISO 8601 in UTC, so comparing the text compares the time."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

Outcome = Literal["approved", "denied", "expired", "orphaned", "cancelled"]
TaskStatus = Literal["running", "succeeded", "failed", "cancelled"]


def camel(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.title() for word in rest)


@dataclass(frozen=True)
class _Record:
    raw: dict[str, Any] = field(repr=False, compare=False)
    """The JSON as it came, with the fields that have no attribute."""

    @classmethod
    def from_json(cls, raw: dict[str, Any]) -> Self:
        values: dict[str, Any] = {each.name: raw.get(camel(each.name)) for each in fields(cls)}
        return cls(**{**values, **cls._nested(raw), "raw": raw})

    @classmethod
    def _nested(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {}


@dataclass(frozen=True)
class Person(_Record):
    id: str
    name: str | None


@dataclass(frozen=True)
class ApprovedOperation(_Record):
    name: str
    digest: str
    patch: dict[str, Any] | None
    """The reviewer's RFC 7386 merge patch to the arguments. Apply it before you act."""


@dataclass(frozen=True)
class Resume(_Record):
    """What the agent gets when its question ends."""

    intervention_id: str
    namespace: str
    agent_id: str
    task_id: str | None
    session_id: str | None
    gate_id: str | None
    outcome: Outcome
    answer: Any
    reason: str | None
    operation: ApprovedOperation | None
    decided_by: Person | None
    approved_by: list[Person]
    """Everyone who approved, if approvers or a quorum applied."""
    resolved_at: str
    resume_payload: Any = field(repr=False)
    metadata: dict[str, Any] | None = field(default=None, repr=False)
    """What the decision carried for the agent, if anything."""

    def __bool__(self) -> bool:
        # `if await agent.ask(...)` would otherwise take a denial for an approval.
        raise TypeError('A resume is neither true nor false. Compare its outcome with "approved", or use confirm().')

    @classmethod
    def _nested(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {
            "operation": raw.get("operation") and ApprovedOperation.from_json(raw["operation"]),
            "decided_by": raw.get("decidedBy") and Person.from_json(raw["decidedBy"]),
            "approved_by": [Person.from_json(person) for person in raw.get("approvedBy", [])],
        }


@dataclass(frozen=True)
class Execution(_Record):
    status: Literal["redeemed", "succeeded", "failed"]
    """With "redeemed", it was started and its end is unknown."""
    summary: str | None


@dataclass(frozen=True)
class Intervention(_Record):
    """A question as it is stored, with its secrets redacted."""

    id: str
    namespace: str
    agent_id: str
    task_id: str | None
    session_id: str | None
    question: str
    context: str | None
    kind: str
    priority: str
    operation: dict[str, Any] | None
    status: Literal["pending", "deferred"] | Outcome
    reason: str | None
    created_at: str
    expires_at: str | None
    delivery: Literal["pending", "delivered", "undeliverable"] | None
    result: Resume | None
    execution: Execution | None = None
    """None until its approval is redeemed."""

    @classmethod
    def _nested(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {
            "result": raw.get("result") and Resume.from_json(raw["result"]),
            "execution": raw.get("execution") and Execution.from_json(raw["execution"]),
        }


@dataclass(frozen=True)
class Task(_Record):
    id: str
    status: Literal["pending"] | TaskStatus
    title: str | None
    progress: float
    agent_id: str | None
    session_id: str | None
    lease_ms: int | None = None


@dataclass(frozen=True)
class Requested:
    id: str
    intervention: Intervention | None
    """None if the request is stored but not yet applied."""
