import asyncio
import itertools
import uuid
from collections.abc import Awaitable, Callable, Iterator

from livekit import rtc

from .. import _calls as calls
from .._agent import WITHDRAWN, Agent
from .._errors import HandraiseError
from .._json import stable_id
from .._records import Intervention, Resume
from .._request import Request, prepare
from .._waits import Waits, pause
from ._hang_up import CallOver, CallWatch, is_in_room
from ._packets import Packets
from ._repeats import Repeats
from ._takeover import Takeover

# A caller is on the line, so a question that cannot be asked is given up on soon.
ASK_WITHIN_S = 15

Redeem = Callable[[Resume, str], Awaitable[bool]]
"""May claim an approval in the write that redeems it, which spares the caller a round trip. True if it did."""


class RoomLine:
    """Asks from inside a room, and hands each approval to one process only."""

    def __init__(self, agent: Agent, room: rtc.Room, check_every_s: float | None) -> None:
        self.link = agent._link
        self.repeats = Repeats()
        self.takeover = Takeover(self.link, room)
        self._agent = agent
        self._room = room
        self._packets = Packets(self.link, room, check_every_s)
        self._waits = Waits()
        # The numbered ids that are in use here, or known to be used up.
        self._taken: set[str] = set()
        self._one_at_a_time = asyncio.Lock()
        self._call = CallWatch(room, self._waits.end)

    async def ask(
        self,
        question: str,
        request: Request,
        *,
        own_task: bool = False,
        on_asked: Callable[[Intervention], None] | None = None,
        redeem: Redeem | None = None,
    ) -> Resume:
        """With `own_task`, the question gets a task under its own id."""
        self._call.raise_if_hung_up()
        # It is never cancelled: only its answer tells which question there is to withdraw.
        opening = asyncio.create_task(self._open(question, request, own_task))

        async def wait() -> Resume:
            # This starts some turns of the loop later, and the hang-up may have come between.
            self._call.raise_if_hung_up()
            asked = await asyncio.shield(opening)
            self.takeover.vouch_for(asked)
            if on_asked:
                on_asked(asked)
            return await self._answer_to(asked, redeem)

        try:
            return await self.link.during(self._waits.run(wait()))
        except (asyncio.CancelledError, CallOver) as why:
            # An agent that has lost its room leaves the question to a replacement.
            if is_in_room(self._room):
                reason = str(why) if isinstance(why, CallOver) else WITHDRAWN
                self.link.finish_before_close(self._withdraw(opening, reason))
            raise

    async def unfinished(self) -> list[Intervention]:
        found = []
        for id in self._numbered_ids(await self._sid()):
            try:
                asked = await self._agent.get(id)
            except HandraiseError as error:
                if error.code == "not_found":
                    break
                raise
            if asked.delivery != "delivered":
                found.append(asked)
        return found

    def _numbered_ids(self, sid: str) -> Iterator[str]:
        # A replacement agent knows nothing but the room. Counting lets it meet the questions asked before it.
        prefix = f"{sid}:{stable_id(self._agent.agent_id)[:6]}"
        return (id for number in itertools.count(1) if (id := f"{prefix}:{number}") not in self._taken)

    async def _sid(self) -> str:
        if not self._room.isconnected():
            raise RuntimeError("Connect to the room before you ask in it.")
        return await self._room.sid

    async def _open(self, question: str, request: Request, own_task: bool) -> Intervention:
        try:
            # One at a time, or two calls could each pass over the number under which the other's question waits.
            async with asyncio.timeout(ASK_WITHIN_S), self._one_at_a_time:
                if request.get("id"):
                    return await self._submit(question, request)
                return await self._submit_numbered(question, request, own_task)
        except TimeoutError:
            raise HandraiseError("unavailable", "handraise did not take the question.") from None

    async def _submit_numbered(self, question: str, request: Request, own_task: bool) -> Intervention:
        ids = self._numbered_ids(await self._sid())
        while True:
            numbered: Request = {**request, "id": next(ids)}
            if own_task:
                numbered["task_id"] = numbered["id"]
            try:
                asked = await self._submit(question, numbered)
            except HandraiseError as error:
                if error.code == "request_conflict":
                    continue
                raise
            self._taken.add(asked.id)
            if asked.delivery != "delivered":
                return asked

    async def _submit(self, question: str, request: Request) -> Intervention:
        sid, room = await self._sid(), self._room
        resume = {"via": "livekit", "room": room.name, "roomSid": sid, "identity": room.local_participant.identity}
        return await self._until_taken(
            calls.request(prepare(self._agent.agent_id, question, {**request, "resume": resume}))
        )

    async def _until_taken(self, call: calls.Call) -> Intervention:
        """A command that was only queued can still be refused."""
        attempts = itertools.count(3)
        while "intervention" not in (answer := await self.link.persist(call)):
            await pause(next(attempts))
        return Intervention.from_json(answer["intervention"])

    async def _answer_to(self, asked: Intervention, redeem: Redeem | None) -> Resume:
        resume = asked.result if asked.result is not None else await self._packets.resume_of(asked)
        if resume.outcome == "approved":
            # An agent that was replaced may still be alive. Of all that hold this approval, one gets past here.
            claim = str(uuid.uuid4())
            if not (redeem and await redeem(resume, claim)):
                await self._until_taken(calls.ack(asked.id, claim))
        else:
            self.link.send_in_background(calls.ack(asked.id))
        return resume

    async def _withdraw(self, opening: asyncio.Task[Intervention], reason: str) -> None:
        asked = await opening
        # A person may have decided first. That decision is acknowledged all the same, so that nobody acts on it later.
        steps = [calls.cancel(asked.id, reason), calls.ack(asked.id)]
        if asked.task_id == asked.id:
            steps.append(calls.task(asked.id, "cancelled"))
        await self.link.unless_refused(*steps)
