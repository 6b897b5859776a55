from collections.abc import Callable
from typing import Any, Unpack
from weakref import WeakValueDictionary

from livekit import rtc
from livekit.agents import AgentSession

from .._agent import Agent
from .._records import Intervention, Resume
from .._request import Request
from ._guard import Tool, guard
from ._options import ApprovalOptions
from ._room_line import RoomLine
from ._takeover import Attended

# By the room's id(). A room keeps its line alive through its listeners.
_lines: WeakValueDictionary[int, RoomLine] = WeakValueDictionary()


class Approvals:
    """A voice agent's way to ask people during one call. Make one for each room.

    In case no packet comes, it also waits at the API, or with `check_every_ms` reads from it that often.
    """

    def __init__(self, agent: Agent, room: rtc.Room, *, check_every_ms: int | None = None) -> None:
        if check_every_ms is not None and check_every_ms <= 0:
            raise ValueError("check_every_ms must be positive.")
        self._line = _lines[id(room)] = RoomLine(agent, room, check_every_ms / 1000 if check_every_ms else None)

    def require(self, tool: Tool, **options: Unpack[ApprovalOptions]) -> Tool:
        """The same function tool, which now runs only once a person has approved the call, and at most once.

        An edit must pass the tool's type hints, or a raw tool's JSON Schema, unchanged. A call whose JSON hides part of
        an argument, as with `SecretStr`, cannot be edited. A tool that has started runs to its end in a task of its
        own, where LiveKit does not let it await an `AgentTask`. One that is flagged `ToolFlag.CANCELLABLE` stays in the
        framework's task, and can be cancelled halfway.
        """
        return guard(tool, options, lambda _: self._line)

    async def ask(self, question: str, **request: Unpack[Request]) -> Resume:
        """Asks any question and waits for its resume, which it acknowledges. Cancelling withdraws the question.

        It raises `CallOver` after a hang-up, and `already_claimed` if another process has taken the approval.
        """
        return await self._line.ask(question, request)

    def attend(
        self,
        session: AgentSession[Any],
        *,
        on_taken_over: Callable[[], object] | None = None,
        on_handed_back: Callable[[str | None], object] | None = None,
    ) -> None:
        """Lets a person take the call over from this session. A tool that requires approval does so once it is called.

        `on_taken_over` runs once the session is silent. `on_handed_back` gets their note, in place of the default,
        which gives it to the model and has that carry on.
        """
        self._line.takeover.attend(Attended(session, on_taken_over, on_handed_back))

    async def unfinished(self) -> list[Intervention]:
        """What an earlier agent asked in this room and never acted on. Asking the same again takes it over."""
        return await self._line.unfinished()


def requires_approval(**options: Unpack[ApprovalOptions]) -> Callable[[Tool], Tool]:
    """`Approvals.require` as a decorator above `@function_tool`. It uses the `Approvals` of the session's room."""
    return lambda tool: guard(tool, options, _line_of)


def _line_of(session: AgentSession[object]) -> RoomLine:
    line = _lines.get(id(session.room_io.room))
    if line is None:
        raise RuntimeError("A tool requires approval, so call Approvals(agent, ctx.room) before the session starts.")
    return line
