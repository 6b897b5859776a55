import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from livekit.agents import AgentSession, ConversationItemAddedEvent, llm

from .._errors import Closed, HandraiseError
from .._link import Link
from .._outbox import Outbox
from .._records import Intervention
from .._timeline import Timeline
from ._transcript import words_of


@contextlib.contextmanager
def shared_turns(link: Link, session: AgentSession[Any]) -> Iterator[Callable[[Intervention], None]]:
    """Puts each turn within the block in a question's timeline. It keeps them until it is given the question."""
    early: list[llm.ChatMessage] = []
    record: Callable[[llm.ChatMessage], None] = early.append

    def hear(event: ConversationItemAddedEvent) -> None:
        if isinstance(event.item, llm.ChatMessage):
            record(event.item)

    def on_asked(asked: Intervention) -> None:
        nonlocal record
        if not asked.task_id:
            return
        timeline = Timeline(link, Outbox(link), asked.task_id, asked.agent_id, None)

        def send(turn: llm.ChatMessage) -> None:
            if text := words_of(turn):
                content = {"role": turn.role, "interventionId": asked.id}
                with contextlib.suppress(Closed, HandraiseError):
                    timeline.event("ModelMessage", content_text=text, content=content)

        record = send
        for turn in early:
            send(turn)

    session.on("conversation_item_added", hear)
    try:
        yield on_asked
    finally:
        session.off("conversation_item_added", hear)
