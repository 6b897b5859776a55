import asyncio
import inspect
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from livekit.agents import AgentSession, SpeechCreatedEvent
from livekit.agents.voice import SpeechHandle
from livekit.agents.voice.events import EventTypes


@dataclass(frozen=True)
class Waiting:
    session: AgentSession[Any]
    step: int
    """Counts from 0."""
    waited_ms: int


WhileWaiting = str | Callable[[Waiting], object]


def reassure(waiting: Waiting) -> None:
    # Through the model, so that it is in the call's own language, and works where there is no separate voice.
    waiting.session.generate_reply(
        instructions="Tell the caller in one short sentence that you are still waiting for a colleague's approval.",
        tool_choice="none",
    )


STIRRINGS: tuple[EventTypes, ...] = ("agent_state_changed", "speech_created", "user_state_changed")


class Company:
    """Speaks to a caller who waits, whenever the line has been silent for a while.

    The framework's own filler would end for good at the caller's first interruption.
    """

    def __init__(self, session: AgentSession[Any], on_error: Callable[[Exception], None]) -> None:
        self._session = session
        self._on_error = on_error
        self._latest: list[SpeechHandle] = []
        self._stirred_at = time.monotonic()

    async def keep(self, speak: WhileWaiting, every_ms: int) -> None:
        """Goes on until it is cancelled."""
        start = time.monotonic()
        for event in STIRRINGS:
            self._session.on(event, self._stir)
        try:
            for step in itertools.count():
                self._stir()
                while (left_s := self._stirred_at + every_ms / 1000 - time.monotonic()) > 0:
                    await asyncio.sleep(left_s)
                    try:
                        await self._session.wait_for_idle()
                    except Exception:
                        return
                try:
                    await self._speak(speak, Waiting(self._session, step, round((time.monotonic() - start) * 1000)))
                except Exception as error:
                    self._on_error(error)
        finally:
            for event in STIRRINGS:
                self._session.off(event, self._stir)

    def hush(self) -> None:
        """Cuts off words that are no longer true, and that the outcome would have to wait for."""
        for speech in self._latest:
            if speech.allow_interruptions and not speech.done():
                speech.interrupt()

    def _stir(self, *_: object) -> None:
        self._stirred_at = time.monotonic()

    def _note(self, event: SpeechCreatedEvent) -> None:
        self._latest.append(event.speech_handle)

    async def _speak(self, speak: WhileWaiting, waiting: Waiting) -> None:
        self._latest = []
        # It is heard only until `speak` returns, since any later speech may be an answer to the caller.
        self._session.on("speech_created", self._note)
        try:
            said = speak if isinstance(speak, str) else speak(waiting)
        finally:
            self._session.off("speech_created", self._note)
        if inspect.isawaitable(said):
            said = await said
        if isinstance(said, str):
            self._latest.append(self._session.say(said))
