from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from .._request import Routing, View
from ._company import WhileWaiting

Arguments = dict[str, Any]


class ApprovalOptions(Routing, total=False):
    question: str | Callable[[Arguments], str]
    """It must be the same for the same arguments, or a replacement cannot take over."""
    when: Callable[[Arguments], bool | Awaitable[bool]]
    """Only calls for which this is not False need approval."""
    context: str | Callable[[Arguments], str | Awaitable[str]]
    """Shown above the conversation."""
    view: View | Sequence[View] | Callable[[Arguments], View | Sequence[View] | None]
    """How the inbox draws the call's arguments."""
    turns: int
    """How many of the last turns the reviewer sees. The default is 10, and 0 shows none."""
    while_waiting: WhileWaiting
    """Words to say, or a function that speaks or returns words."""
    speak_every_ms: int
    """How long the line is silent before `while_waiting` speaks. The default is 15 s."""
