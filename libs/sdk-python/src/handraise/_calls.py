"""The calls that an agent makes. Each is harmless to repeat."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from ._errors import invalid
from ._records import TaskStatus
from ._values import as_json

# Under the 30 s after which many proxies drop a silent connection.
LONG_POLL_S = 25


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    body: dict[str, Any] | None = None
    query: dict[str, Any] = field(default_factory=dict)


def id_text(id: object) -> Any:
    """A whole number or a UUID names the same as its text."""
    plain = as_json(id)
    return str(plain) if type(plain) is int else plain


def segment(id: str) -> str:
    id = id_text(id)
    if not isinstance(id, str) or id in ("", ".", ".."):
        raise invalid(f'An id is any text but "", "." and "..", so it cannot be {id!r}.')
    return quote(id, safe="", errors="surrogatepass")


def given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def request(body: dict[str, Any]) -> Call:
    return Call("POST", "/v1/interventions", body)


def read(id: str, wait: int | None = None) -> Call:
    return Call("GET", f"/v1/interventions/{segment(id)}", query=given(wait=wait))


def cancel(id: str, reason: str | None) -> Call:
    return Call("POST", f"/v1/interventions/{segment(id)}/cancel", given(reason=reason))


def ack(id: str, claim: str | None = None) -> Call:
    return Call("POST", f"/v1/interventions/{segment(id)}/ack", given(claim=claim))


def attempt(body: dict[str, Any], key: str) -> Call:
    return Call("POST", "/v1/attempts", {**body, "key": key})


def redeem(id: str, digest: str, key: str, unedited: str | None, claim: str | None = None) -> Call:
    body = given(digest=digest, key=key, unedited=unedited, claim=claim)
    return Call("POST", f"/v1/interventions/{segment(id)}/redeem", body)


def report(id: str, status: str, summary: str | None) -> Call:
    return Call("POST", f"/v1/interventions/{segment(id)}/report", given(status=status, summary=summary))


def task(id: str, status: TaskStatus, **update: object) -> Call:
    return Call("PUT", f"/v1/tasks/{segment(id)}", given(status=status, **update))


def resumes(agent_id: str | None, cursor: int) -> Call:
    return Call("GET", "/v1/resumes", query=given(agent=agent_id, cursor=cursor, wait=LONG_POLL_S))


def heartbeat(worker_id: str, event: str, instance: str, message: str | None) -> Call:
    body = given(event=f"voice.worker.{event}", instance=instance, message=message)
    return Call("POST", f"/v1/agents/{segment(worker_id)}/heartbeat", body)


KEYS = Call("GET", "/.well-known/jwks.json")
