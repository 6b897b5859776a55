import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from livekit.agents import AgentSession, SpeechCreatedEvent
from livekit.agents.voice import SpeechHandle

from ._takeover import Takeover

# The framework starts its reply to a result once the session is idle, and gets this long to do so.
SETTLE_S = 1
RETELLINGS = 2
RETELLING = (
    "You were interrupted. If the caller has not yet heard the latest result of {}, tell it now in one sentence. "
    "If they have, reply with no text at all."
)

# The loop holds its tasks only weakly.
_watching: set[asyncio.Task[None]] = set()


def see_outcome_told(session: AgentSession[Any], name: str, takeover: Takeover, on_heard: Callable[[], None]) -> None:
    """Has the model tell a result again if the caller spoke over it, which the framework does not.

    `on_heard` is called whenever a reply that knew the result has been said to its end, and when the watch ends.
    """
    replies: list[SpeechHandle] = []

    def note(event: SpeechCreatedEvent) -> None:
        if event.source == "generate_reply":
            replies.append(event.speech_handle)
            event.speech_handle.add_done_callback(lambda reply: None if reply.interrupted else on_heard())

    async def watch() -> None:
        # It raises once the session has closed, and then there is nobody to tell.
        with contextlib.suppress(Exception):
            for retold in range(RETELLINGS + 1):
                seen = -1
                while seen < len(replies):
                    seen = len(replies)
                    await takeover.handed_back()
                    await session.wait_for_idle()
                    await asyncio.sleep(SETTLE_S)
                    await session.wait_for_idle()
                # A reply that was prepared while the caller spoke, and never scheduled, was not cut off.
                if retold == RETELLINGS or not any(reply.interrupted and reply.scheduled for reply in replies):
                    break
                replies.clear()
                session.generate_reply(instructions=RETELLING.format(name), tool_choice="none")
        session.off("speech_created", note)
        on_heard()

    session.on("speech_created", note)
    _watching.add(task := asyncio.create_task(watch()))
    task.add_done_callback(_watching.discard)
