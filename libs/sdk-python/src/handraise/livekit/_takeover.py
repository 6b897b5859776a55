import asyncio
import contextlib
import inspect
import json
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any

from livekit import rtc
from livekit.agents import AgentSession

from .._json import stable_id
from .._link import Link
from .._records import Intervention
from ._hang_up import is_in_room
from ._silence import Silence, carry_on
from ._verifier import Verifier

SEAT_PREFIX = "handraise:"
STANCE_ATTRIBUTE = "handraise.call"
NOTE_TOPIC = "handraise.note"
WARRANT_TYP = "handraise-seat+jwt"
NOTE_TYP = "handraise-note+jwt"
# Time for a person's browser to reconnect, and for their note to arrive.
SETTLE_S = 0.5
KEPT = 50


@dataclass
class Attended:
    session: AgentSession[Any]
    on_taken_over: Callable[[], object] | None = None
    on_handed_back: Callable[[str | None], object] | None = None


class Takeover:
    """Keeps the agent silent for as long as a person with handraise's signed word is in the room."""

    def __init__(self, link: Link, room: rtc.Room) -> None:
        self._link = link
        self._room = room
        self._verifier = Verifier(link)
        self._stance: dict[str, Any] = {"asked": [], "yields": False, "silentFor": [], "noted": []}
        self._warranted: set[str] = set()
        self._notes: list[str] = []
        self._attended: Attended | None = None
        self._silence: Silence | None = None
        self._free = asyncio.Event()
        self._free.set()
        self._settling: asyncio.TimerHandle | None = None
        self._in_turn = asyncio.Lock()
        self._publishing = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()
        room.on("participant_connected", lambda _: self._look())
        room.on("participant_disconnected", lambda _: self._look())
        room.on("connection_state_changed", lambda _: self._look())
        room.on("disconnected", lambda _: self._look())
        room.on("data_received", self._on_data)

    @property
    def taken(self) -> bool:
        return not self._free.is_set()

    def attend(self, attended: Attended) -> None:
        if (known := self._attended) and known.session is attended.session:
            known.on_taken_over = attended.on_taken_over or known.on_taken_over
            known.on_handed_back = attended.on_handed_back or known.on_handed_back
            return

        def on_close(_: object) -> None:
            if self._attended is attended:
                self._attended = None
                self._release()
                self._publish(yields=False)

        self._release()
        self._attended = attended
        attended.session.once("close", on_close)
        self._publish(yields=True)
        self._look()

    def vouch_for(self, asked: Intervention) -> None:
        """Tells the bridge that the question is ours, and not that of an agent which only named this room."""
        self._publish(asked=[*self._stance["asked"], stable_id(asked.namespace, asked.agent_id, asked.id)][-KEPT:])

    async def handed_back(self) -> None:
        await self._free.wait()

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        def finished(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                self._link.report(error)

        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(finished)

    def _look(self, settled: bool = False) -> None:
        self._start(self._follow(settled))
        if self._settling:
            self._settling.cancel()
        if not settled:
            self._settling = asyncio.get_running_loop().call_later(SETTLE_S, self._look, True)

    async def _follow(self, settled: bool) -> None:
        async with self._in_turn:
            if self._room.connection_state == rtc.ConnectionState.CONN_DISCONNECTED:
                self._release()
            if not is_in_room(self._room) or not self._attended:
                return
            silent_for = await self._speakers(settled)
            if not silent_for and settled and self.taken:
                await self._hand_back()
            if not silent_for or not self._attended:
                return
            if not self.taken:
                self._silence = Silence(self._attended.session)
                self._free.clear()
                if self._attended.on_taken_over:
                    self._start(_called(self._attended.on_taken_over))
            if silent_for != self._stance["silentFor"]:
                self._publish(silentFor=silent_for)

    async def _speakers(self, settled: bool) -> list[str]:
        seated = [
            each
            for each in self._room.remote_participants.values()
            if each.kind == rtc.ParticipantKind.PARTICIPANT_KIND_AGENT and each.identity.startswith(SEAT_PREFIX)
        ]
        for each in seated:
            if each.identity in self._warranted:
                continue
            if (await self._open(each.metadata.encode(), WARRANT_TYP)).get("identity") == each.identity:
                self._warranted.add(each.identity)
            elif settled:
                # The keys may have been out of reach.
                self._settling = asyncio.get_running_loop().call_later(SETTLE_S, self._look)
        return [each.identity for each in seated if each.identity in self._warranted]

    def _on_data(self, packet: rtc.DataPacket) -> None:
        if packet.topic == NOTE_TOPIC:
            self._start(self._hear(packet.data))

    async def _hear(self, packet: bytes) -> None:
        claims = await self._open(packet, NOTE_TYP)
        async with self._in_turn:
            if not claims.get("note") or not self._attended or claims["identity"] in self._stance["noted"]:
                return
            self._publish(noted=[*self._stance["noted"], claims["identity"]][-KEPT:])
            self._notes.append(claims["note"])
            if not self.taken:
                await self._hand_back()

    async def _hand_back(self) -> None:
        note, self._notes = "\n".join(self._notes) or None, []
        self._unsilence()
        try:
            if self._attended and self._attended.on_handed_back:
                self._start(_called(self._attended.on_handed_back, note))
            elif self._attended:
                await carry_on(self._attended.session, note)
        finally:
            self._release()

    def _unsilence(self) -> None:
        if self._silence:
            self._silence.undo()
        self._silence = None

    def _release(self) -> None:
        self._unsilence()
        self._free.set()
        if self._stance["silentFor"]:
            self._publish(silentFor=[])

    async def _open(self, signed: bytes, typ: str) -> dict[str, str]:
        claims: dict[str, str] = await self._verifier.open(signed, typ) or {}
        return claims if claims and claims["roomSid"] == await self._room.sid else {}

    def _publish(self, **change: object) -> None:
        async def publish() -> None:
            # A token that may not set attributes costs only the takeover, and the card says so.
            async with self._publishing:
                with contextlib.suppress(Exception):
                    if is_in_room(self._room):
                        await self._room.local_participant.set_attributes({STANCE_ATTRIBUTE: json.dumps(self._stance)})

        self._stance.update(change)
        self._start(publish())


async def _called(callback: Callable[..., object], *arguments: object) -> None:
    if inspect.isawaitable(result := callback(*arguments)):
        await result
