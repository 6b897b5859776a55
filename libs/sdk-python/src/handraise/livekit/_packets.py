import asyncio
import contextlib
from typing import Any

from livekit import rtc

from .. import _calls as calls
from .._errors import HandraiseError
from .._link import Link
from .._records import Intervention, Resume
from ._verifier import Verifier

RESUME_TOPIC = "handraise.resume"


def _answers(packet: dict[str, Any], asked: Intervention) -> bool:
    """A genuine packet can be replayed, so it must also be about this very question."""
    same_operation = (packet.get("operation") or {}).get("digest") == (asked.operation or {}).get("digest")
    return bool(
        (packet["interventionId"], packet["namespace"], packet["agentId"])
        == (asked.id, asked.namespace, asked.agent_id)
        and packet["resolvedAt"] >= asked.created_at
        and (packet.get("partial") or same_operation)
    )


class Packets:
    """The resumes that reach an agent in its room. Who sent a packet proves nothing; only its signature counts."""

    def __init__(self, link: Link, room: rtc.Room, check_every_s: float | None) -> None:
        self._link = link
        self._check_every_s = check_every_s
        self._verifier = Verifier(link)
        self._waiting: dict[asyncio.Future[Resume], Intervention] = {}
        room.on("data_received", self._on_data)

    async def resume_of(self, asked: Intervention) -> Resume:
        """Waits for the resume. It also asks the API, so that no caller waits on a bridge that is down."""
        found: asyncio.Future[Resume] = asyncio.get_running_loop().create_future()
        self._waiting[found] = asked
        checking = asyncio.create_task(self._keep_checking(asked, found))
        try:
            return await found
        finally:
            checking.cancel()
            del self._waiting[found]

    def _on_data(self, packet: rtc.DataPacket) -> None:
        if packet.topic == RESUME_TOPIC and self._waiting:
            self._link.finish_before_close(self._hear(packet.data))

    async def _hear(self, data: bytes) -> None:
        packet = await self._verifier.open(data)
        for found, asked in list(self._waiting.items()):
            if found.done() or not packet or not _answers(packet, asked):
                continue
            if packet.get("partial"):
                await self._check(asked, found)
            else:
                found.set_result(Resume.from_json(packet))

    async def _keep_checking(self, asked: Intervention, found: asyncio.Future[Resume]) -> None:
        while not found.done():
            self._verifier.prepare()
            if self._check_every_s:
                await asyncio.sleep(self._check_every_s)
                await self._check(asked, found)
            else:
                await self._check(asked, found, calls.LONG_POLL_S)

    async def _check(self, asked: Intervention, found: asyncio.Future[Resume], wait_s: int | None = None) -> None:
        send = self._link.persist if wait_s else self._link.once
        # The other way may have ended the wait meanwhile.
        with contextlib.suppress(asyncio.InvalidStateError):
            try:
                if result := (await send(calls.read(asked.id, wait_s)))["intervention"].get("result"):
                    found.set_result(Resume.from_json(result))
            except HandraiseError as error:
                if not error.passing:
                    found.set_exception(error)
