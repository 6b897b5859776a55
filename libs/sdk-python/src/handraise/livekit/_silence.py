import asyncio
import contextlib
from typing import Any

from livekit.agents import AgentSession, SpeechCreatedEvent

HANDED_BACK = "A colleague spoke with the caller, which you could not hear, and has handed the call back to you."
CARRY_ON = (
    "Tell the caller in one short sentence that you are back, and carry on. "
    "Tell them any result that they have not heard. Follow your colleague's note, if there is one."
)


class Silence:
    """Stops a session from speaking and from hearing, until `undo`."""

    def __init__(self, session: AgentSession[Any]) -> None:
        self._session = session
        self._before = (session.input.audio_enabled, session.output.audio_enabled, session.output.transcription_enabled)
        session.on("speech_created", self._cut_off)
        # A session that has not started, or has closed, has nothing to stop.
        with contextlib.suppress(RuntimeError):
            session.clear_user_turn()
            session.interrupt(force=True)
        if session.output.audio:
            session.output.audio.clear_buffer()
        self._set(False, False, False)
        self._present = asyncio.create_task(self._keep_caller_present())

    def undo(self) -> None:
        self._present.cancel()
        self._session.off("speech_created", self._cut_off)
        self._set(*self._before)

    def _set(self, hears: bool, speaks: bool, writes: bool) -> None:
        self._session.input.set_audio_enabled(hears)
        self._session.output.set_audio_enabled(speaks)
        self._session.output.set_transcription_enabled(writes)

    def _cut_off(self, event: SpeechCreatedEvent) -> None:
        # The framework has yet to schedule a speech when it announces it.
        asyncio.get_running_loop().call_soon(lambda: event.speech_handle.interrupt(force=True))

    async def _keep_caller_present(self) -> None:
        """A session that hears nothing takes its caller for away, and many agents then hang up."""
        while True:
            self._session.reset_away_timer()
            await asyncio.sleep(0.5)


async def carry_on(session: AgentSession[Any], note: str | None) -> None:
    """The note is a system message, so that the model keeps it, and nothing that a caller says can pass for one."""
    chat_ctx = session.current_agent.chat_ctx.copy()
    chat_ctx.add_message(role="system", content=f"{HANDED_BACK} Their note: {note}" if note else HANDED_BACK)
    await session.current_agent.update_chat_ctx(chat_ctx)
    session.generate_reply(instructions=CARRY_ON)
