import asyncio
import contextlib
import itertools
import math
import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self, Unpack

from . import _calls as calls
from ._again import past_undecided
from ._errors import HandraiseError, Unanswered
from ._heartbeat import Heartbeats
from ._leases import Leases
from ._link import PATIENCE_S, Link
from ._records import Intervention, Requested, Resume, Task, TaskStatus
from ._request import Choice, Details, Request, prepare
from ._resumes import ResumeHandler, serve_resumes
from ._tasks import TaskRecorder
from ._values import as_json
from ._waits import pause

WITHDRAWN = "The agent stopped waiting."


class Agent:
    """An agent's way to ask people. Get one from `connect`, and use it on one event loop.

    Values are sent in their usual JSON form: a `Decimal`, `UUID`, `Path` or IP address as text, times as ISO 8601, an
    `Enum` as its value, a set as a sorted list, a dataclass as its fields, and a Pydantic model as
    `model_dump(mode="json")`, so what that masks or excludes is neither shown nor part of the digest. Anything else is
    refused, such as bytes, NaN or an integer that a double cannot hold.

    It does not survive a `fork`, so connect in the child. Proxy variables are not read.
    """

    def __init__(self, link: Link, agent_id: str | None) -> None:
        self.agent_id = agent_id
        self._link = link
        self._leases = Leases(link, agent_id)
        self._awaited: list[str] = []
        self._heartbeats: list[Heartbeats] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def ask(
        self,
        question: str,
        *,
        acknowledge: bool = True,
        withdraw_on_cancel: bool = False,
        on_asked: Callable[[Intervention], object] | None = None,
        **request: Unpack[Request],
    ) -> Resume:
        """Asks and waits, through outages and for as long as it takes. The same `id` again finds the same answer.

        Cancelling only ends the wait, so that a restarted agent can ask again, unless `withdraw_on_cancel` is set.
        """
        body, passed = await self._prepared(question, request)
        id, link = body["id"], self._link
        self._awaited.append(id)
        try:
            resume = await link.during(self._ask_and_wait(body, on_asked))
        except asyncio.CancelledError:
            if withdraw_on_cancel:
                self._withdraw(id)
            raise
        finally:
            self._awaited.remove(id)
        if acknowledge:
            self._acknowledge_all([*passed, id])
        return resume

    async def confirm(self, question: str, **details: Unpack[Details]) -> bool:
        """True if approved and False if denied. Like the other short forms, raises `Unanswered` if nobody decided."""
        return (await self._decided(question, details, kind="confirm")).outcome == "approved"

    async def choose(self, question: str, choices: Sequence[str | Choice], **details: Unpack[Details]) -> Any:
        """The chosen value, or None if denied."""
        return (await self._decided(question, details, kind="choice", choices=choices)).answer

    async def input(self, question: str, **details: Unpack[Details]) -> str | None:
        """The text, or None if denied."""
        text: str | None = (await self._decided(question, details, kind="text_input")).answer
        return text

    async def form(self, question: str, schema: Mapping[str, Any], **details: Unpack[Details]) -> dict[str, Any] | None:
        """The fields of a form as a person filled them in, or None if denied. `schema` is an object's JSON Schema."""
        answer: dict[str, Any] | None = (await self._decided(question, details, kind="form", constraints=schema)).answer
        return answer

    async def inform(self, text: str, **details: Unpack[Details]) -> None:
        """Returns when a person has seen it."""
        await self._decided(text, details, kind="inform")

    async def request(self, question: str, **request: Unpack[Request]) -> Requested:
        """Asks and returns at once."""
        body, passed = await self._prepared(question, request, PATIENCE_S)
        stored = (await self._link.briefly(calls.request(body))).get("intervention")
        self._acknowledge_all(passed)
        return Requested(body["id"], Intervention.from_json(stored) if stored else None)

    async def wait(self, id: str) -> Resume:
        """Waits for a question that was asked before. It does not acknowledge."""
        return await self._link.during(self._resume_of(id))

    async def get(self, id: str) -> Intervention:
        return Intervention.from_json((await self._link.briefly(calls.read(id)))["intervention"])

    async def cancel(self, id: str, reason: str | None = None) -> None:
        await self._link.briefly(calls.cancel(id, reason))

    async def acknowledge(self, id: str) -> None:
        await self._link.briefly(calls.ack(id))

    async def redeem(self, id: str, digest: str, *, key: str | None = None, unedited: str | None = None) -> str:
        """Uses up an approval, and returns its receipt. `digest` is that of the arguments to run, edits applied.

        After an edit, `unedited` is the digest before it. Only the same `key` gets the receipt a second time.
        """
        answer = await self._link.briefly(calls.redeem(id, digest, key or str(uuid.uuid4()), unedited))
        return str(answer["receipt"])

    async def report(self, id: str, status: Literal["succeeded", "failed"], summary: str | None = None) -> None:
        """Says what became of a redeemed approval."""
        await self._link.briefly(calls.report(id, status, summary))

    def task(
        self, id: str, *, title: str | None = None, session_id: str | None = None, lease_ms: int | None = None
    ) -> TaskRecorder:
        """A task's timeline. It sends nothing yet. With `lease_ms`, it fails that long after this process dies."""
        return TaskRecorder(self, id, title, session_id, lease_ms)

    async def update_task(
        self,
        id: str,
        status: TaskStatus,
        *,
        title: str | None = None,
        progress: float | None = None,
        session_id: str | None = None,
        lease_ms: int | None = None,
        result: Any = None,
    ) -> Task | None:
        """Returns the task, or None if the update is stored but not yet applied.

        A lease that it sets is renewed from then on, until the task ends or the connection closes.
        """
        details = {"title": title, "progress": progress, "sessionId": session_id, "leaseMs": lease_ms}
        call = calls.task(id, status, **details, result=as_json(result, ("result",)), agentId=self.agent_id)
        if lease_ms == 0:
            self._leases.release(id)
        task = (await self._link.briefly(call)).get("task")
        if status != "running":
            self._leases.release(id)
        elif lease_ms:
            self._leases.hold(id, lease_ms)
        return Task.from_json(task) if task else None

    def on_resume(self, handler: ResumeHandler) -> Callable[[], object]:
        """Serves this agent's resumes, those that arrived while it was away too. Returns the function that stops it.

        Each is acknowledged after `handler`, which may be async, and is offered again if that raises.
        """
        link = self._link

        async def serve() -> None:
            await link.during(serve_resumes(link, self.agent_id, handler, self._awaited.__contains__))

        return link.finish_before_close(serve()).cancel

    def heartbeat(
        self, *, interval_ms: int = 60_000, instance: str | None = None, watch_process: bool = True
    ) -> Heartbeats:
        """Reports to the watchdog that this voice worker started, is alive, met an error or stopped.

        Called on an event loop, it beats only while that loop turns.

        SIGTERM and SIGINT are reported as `stopped`, which needs the main thread, and a handler that is installed later
        replaces that. An uncaught exception is reported as `error`. Any other exit reports nothing, so the worker is
        healed. In LiveKit's job processes it does nothing.
        """
        self._heartbeats.append(Heartbeats(self._link, self.agent_id, interval_ms, instance, watch_process))
        return self._heartbeats[-1]

    async def close(self) -> None:
        """Ends all waits, and gives acknowledgements up to 5 s to get through. Open questions stay open."""
        await self._link.close()
        while self._heartbeats:
            self._heartbeats.pop().close()

    async def _prepared(
        self, question: str, request: Request, for_s: float = math.inf
    ) -> tuple[dict[str, Any], list[str]]:
        again = request.pop("again", False)
        body = prepare(self.agent_id, question, request)
        return await self._link.during(past_undecided(self._link, body, for_s)) if again else (body, [])

    def _withdraw(self, id: str) -> None:
        self._link.finish_before_close(self._link.unless_refused(calls.cancel(id, WITHDRAWN), calls.ack(id)))

    def _acknowledge_all(self, ids: list[str]) -> None:
        for id in ids:
            self._link.send_in_background(calls.ack(id))

    async def _decided(self, question: str, details: Details, **form: Any) -> Resume:
        # What a short form returns has no place for an edit.
        no_edits: dict[str, Any] = {"editable": False} if details.get("operation") else {}
        resume = await self.ask(question, **{**details, **no_edits}, **form)
        if resume.outcome not in ("approved", "denied"):
            raise Unanswered(resume)
        return resume

    async def _ask_and_wait(self, body: dict[str, Any], on_asked: Callable[[Intervention], object] | None) -> Resume:
        # A queued request can still be refused, so it is repeated until the answer says that it was taken.
        rounds = itertools.count()
        while "intervention" not in (answer := await self._link.persist(calls.request(body))):
            await self._until_applied(body["id"], next(rounds))
        asked = Intervention.from_json(answer["intervention"])
        if asked.result is not None:
            return asked.result
        if on_asked:
            on_asked(asked)
        return await self._resume_of(asked.id)

    async def _until_applied(self, id: str, round: int) -> None:
        """Each repeat of a queued request is stored too, so they are kept rare: it looks for the record in between."""
        for attempt in range(5 * 2 ** min(round, 5)):
            await pause(attempt + round)
            with contextlib.suppress(HandraiseError):
                await self._link.once(calls.read(id))
                return

    async def _resume_of(self, id: str) -> Resume:
        while True:
            answer = await self._link.persist(calls.read(id, calls.LONG_POLL_S))
            if result := answer["intervention"].get("result"):
                return Resume.from_json(result)
